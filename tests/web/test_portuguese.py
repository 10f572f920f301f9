"""Every view and the report in Portuguese: no English is left, and each figure is the same as in English."""

import re

import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.home import Home
from carteira.language import PORTUGUESE as LANGUAGE
from carteira.web.wording import wording_in
from tests.support.page import HOSTILE, Page, client_of, republish, with_hostile_text
from tests.support.portuguese import PORTUGUESE, Names, english_left, every_view, names_in

NO_NAMES = Names(re.compile("Low Volatility"), exact={"PETR4", "4.2"}, portuguese=set())
TROUBLE = (
    "DELETE FROM state WHERE key = 'synthetic'",
    """UPDATE composition_revisions SET complete = false, notes = ['its file was rejected, and no other has come']
    WHERE index_code = 'IBSD' AND stage = 'preview2'""",
    """UPDATE batches SET status = 'quarantined', detail = 'the same bytes were rejected as batch 2'
    WHERE name = 'COTAHIST_A2020.ZIP'""",
    """INSERT INTO fetch_failures
    VALUES ('events', 'XXBB', '2025-04-01', 'its file was rejected, and no other has come', '2025-04-22')""",
    "UPDATE flagged_events SET applied = false",
    """INSERT INTO decisions (decision_id, decision, batch_id, reason, decided_by, decided_at)
    VALUES (9000, 'accepted', 2, 'checked with the company', 'admin', '2025-04-22')""",
    """INSERT INTO forecast_scores VALUES ('IBSD', '2025-01', 'XXBB3', 'live', false, 0, 0.1, 1200, 0.04, false),
    ('IBSD', '2025-01', 'XXBB3', 'replayed', false, 0.3, 0.5, 1, 0.4, true)""",
)


@pytest.fixture(scope="module")
def desk(published_home, tmp_path_factory):
    """A whole run, with money that tracks two indices, and with things that need attention."""
    home = republish(published_home, Home(tmp_path_factory.mktemp("desk")), *TROUBLE)
    home.settings.write_text("[flows.tracked]\nIBOV = 1_230_000_000\nIBSD = 20_000_000\n")
    return home


@pytest.fixture(scope="module")
def views(desk):
    """By address: the view in Portuguese, and in English."""
    client = client_of(desk)
    return {view: (client.get(view, headers=PORTUGUESE).text, client.get(view).text) for view in every_view(desk)}


def report(home, file, *options):
    arguments = ["report", "--output", str(file), "--index", "IBSD,IBOV", *options]
    return CliRunner().invoke(app, arguments, env={"CARTEIRA_HOME": str(home.root)}, catch_exceptions=False)


@pytest.mark.parametrize(
    "html",
    [
        "<p>Por que está no índice, of course</p>",
        "<p>Volatility</p>",
        '<input placeholder="Search">',
        "<pre>carteira run  # if it goes on</pre>",
        "<code>the portfolio of IBOV</code>",
        "<td>2025-04-22</td>",
        "<td>2025-05</td>",
        "<td>1,234.50</td>",
        "<td>12.345%</td>",
        "<td>0.125</td>",
        """<div data-chart='{"dated": true, "series": [{"name": "Search", "labels": []}]}'></div>""",
    ],
)
def test_the_detector_sees_english(html):
    assert len(english_left(html, "<p>Search</p><p>Volatility</p>", NO_NAMES)) == 1


def test_the_detector_passes_portuguese_names_and_code():
    html = "<p>PETR4 no Low Volatility, § 4.2: R$ 1.234,50, 12,5% em 22/04/2025 <code>carteira run</code></p>"
    assert english_left(html, "<p>PETR4 in Low Volatility: run</p>", NO_NAMES) == []
    assert english_left("<p>set\N{EN DASH}dez/2024, out/2024, 5/jan</p>", "<p>Set aside, out, Jan</p>", NO_NAMES) == []


def test_no_view_has_english_left(desk, views):
    names = names_in(desk)
    left = {view: english_left(*pair, names) for view, pair in views.items()}
    assert {view: found for view, found in left.items() if found} == {}


def test_the_views_of_an_empty_folder_have_no_english_left(context, home):
    client = client_of(home)
    pairs = [(client.get("/", headers=PORTUGUESE).text, client.get("/").text)]
    context.warehouse.publish()
    for view in ("/", "/index", "/flows", "/assets", "/quality", "/index/IBOV"):
        pairs.append((client.get(view, headers=PORTUGUESE).text, client.get(view).text))
    assert [found for pair in pairs for found in english_left(*pair, NO_NAMES)] == []


def test_the_report_has_no_english_left(desk, tmp_path):
    report(desk, tmp_path / "pt.html", "--language", "pt-BR")
    report(desk, tmp_path / "en.html")
    portuguese = (tmp_path / "pt.html").read_text(encoding="utf-8")
    english = (tmp_path / "en.html").read_text(encoding="utf-8")
    assert '<html lang="pt-BR">' in portuguese
    assert "Relatório de rebalanceamento, mai\N{EN DASH}ago/2025" in portuguese
    assert "Rebalance report, 2025-05" in english
    assert english_left(portuguese, english, names_in(desk)) == []


def test_the_report_refuses_a_language_that_it_lacks(home, tmp_path):
    result = report(home, tmp_path / "r.html", "--language", "fr")
    assert result.exit_code == 2
    assert "pt-BR" in result.output
    assert not (tmp_path / "r.html").exists()


def test_each_number_in_a_table_differs_only_in_its_marks(views):
    swapped = str.maketrans(".,", ",.")
    cells = re.compile(r'<td class="number[^"]*" data-value="([^"]*)">([^<a-z]*)</td>')
    compared = 0
    for portuguese, english in views.values():
        expected = [(value, text.translate(swapped)) for value, text in cells.findall(english)]
        assert [cell for cell in cells.findall(portuguese) if cell[1]] == [cell for cell in expected if cell[1]]
        compared += len(expected)
    assert compared > 500


def test_a_cell_that_starts_with_a_day_or_a_period_sorts_by_the_stored_one(views):
    dated = re.compile(r"\d\d/\d\d/(\d{4})|\w{3}\N{EN DASH}\w{3}/(\d{4})")
    keys = []
    for portuguese, _ in views.values():
        for cell in Page(portuguese).select("td:not(.trend)"):
            if shown := dated.match(cell.text.strip()):
                keys.append((cell.get("data-value", "")[:4], shown[1] or shown[2]))
    assert len(keys) > 30
    assert all(key == year for key, year in keys)


def test_figures_read_as_a_brazilian_desk_writes_them(views):
    overview = Page(views["/"][0])
    assert overview.figures()["Cotações até"] == "22/04/2025"
    assert "3ª prévia de mai\N{EN DASH}ago/2025" in overview.text
    assert "8 pregões após as últimas cotações" in overview.text
    assert Page(views["/flows"][0]).figures()["Patrimônio indexado"] == "R$ 1,25 bi"
    assert Page(views["/flows"][1]).figures()["Money tracked"] == "R$ 1,250.0 m"
    assert wording_in(LANGUAGE).amount(12_340_000) == "R$ 12,3 mi"


def test_only_one_is_singular():
    words = wording_in(LANGUAGE)
    plurals = [words.ngettext("%(num)s member", "%(num)s members", count) % {"num": count} for count in (0, 1, 2)]
    assert plurals == ["0 integrantes", "1 integrante", "2 integrantes"]


def test_text_from_files_never_becomes_markup(published_home, home):
    client = client_of(with_hostile_text(published_home, home))
    for view in ("/", "/index/IBSD"):
        page = Page(client.get(view, headers=PORTUGUESE).text)
        assert HOSTILE in page.text, view
        assert not page.select("img, script:not([src]), a[href^='//'], [onerror], code b"), view
