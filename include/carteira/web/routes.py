"""The page's addresses. Each request opens the published file anew, and so sees the latest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from http import HTTPStatus
from typing import Annotated

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Depends, Request
from fastapi.responses import FileResponse, RedirectResponse, Response

from carteira.reports import compositions, exports
from carteira.reports.explain import explain
from carteira.reports.lookup import NotFoundError, listed_indices
from carteira.reports.tables import Export
from carteira.warehouse.published import open_published
from carteira.web import asset, flows, forecast, index, levels, overview, portfolio, quality, search, working
from carteira.web.rendering import address, provenance
from carteira.web.replies import show, words_for
from carteira.web.static_files import FILES
from carteira.web.wording import Wording

router = APIRouter()


@dataclass(frozen=True)
class Visit:
    request: Request
    db: DuckDBPyConnection
    root: str
    words: Wording

    def show(self, template: str, view: object) -> Response:
        """The fields of `view`, a dataclass, are the template's variables."""
        return show(self.request, template, vars(view))

    def tab(self, name: str, code: str, load: Callable[[str], object]) -> Response:
        """A tab of an index. `load` takes its code and gives the view; what it cannot find is said in the tab."""
        frame = index.frame(self.db, code, name)
        try:
            view = load(frame.index.index_code)
        except NotFoundError as error:
            # An index that has no composition yet is no wrong address.
            status = HTTPStatus.NOT_FOUND if frame.stages else HTTPStatus.OK
            return show(self.request, "index", vars(frame) | {"missing": str(error)}, status)
        return show(self.request, f"index_{name}", vars(frame) | vars(view))


def _attachment(file: Export) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{file.filename}"'}
    return Response(file.content, media_type=file.media_type, headers=disposition)


def _visit(request: Request) -> Iterator[Visit]:
    with open_published(request.app.state.home) as db:
        request.state.source = provenance(db)  # for the error views too
        yield Visit(request, db, request.scope["root_path"], words_for(request))


Visiting = Annotated[Visit, Depends(_visit)]
Text = str | None


@router.get("/")
def show_overview(visit: Visiting) -> Response:
    return visit.show("overview", overview.load(visit.db))


@router.get("/index")
def list_indices(visit: Visiting) -> Response:
    return visit.show("indices", overview.indices(visit.db))


@router.get("/index/{code}")
def show_portfolio(
    visit: Visiting, code: str, period: Text = None, stage: Text = None, revision: int | None = None
) -> Response:
    def load(code: str) -> portfolio.PortfolioView:
        return portfolio.describe(visit.words, compositions.load(visit.db, code, period, stage, revision))

    return visit.tab("portfolio", code, load)


@router.get("/index/{code}/previews")
def show_previews(visit: Visiting, code: str, period: Text = None) -> Response:
    return visit.tab("previews", code, lambda code: index.previews(visit.db, code, period))


@router.get("/index/{code}/forecast")
def show_forecast(visit: Visiting, code: str, as_of: date | None = None) -> Response:
    return visit.tab("forecast", code, lambda code: forecast.load(visit.db, visit.words, code, as_of))


@router.get("/index/{code}/level")
def show_level(visit: Visiting, code: str) -> Response:
    return visit.tab("level", code, lambda code: levels.load(visit.db, visit.words, code))


@router.get("/index/{code}/b3")
def show_differences(visit: Visiting, code: str, period: Text = None) -> Response:
    return visit.tab("b3", code, lambda code: index.against_b3(visit.db, code, period))


@router.get("/index/{code}/revisions")
def show_revisions(visit: Visiting, code: str) -> Response:
    return visit.tab("revisions", code, lambda code: index.revisions(visit.db, code))


@router.get("/index/{code}/export")
def download(
    visit: Visiting,
    code: str,
    format: str = "csv",
    period: Text = None,
    stage: Text = None,
    revision: int | None = None,
) -> Response:
    composition = compositions.load(visit.db, code, period, stage, revision)
    return _attachment(exports.export(visit.db, composition, format))


@router.get("/flows")
def show_flows(request: Request, visit: Visiting, as_of: date | None = None, index: Text = None) -> Response:
    view = flows.load(visit.db, request.app.state.home, as_of, index)
    return show(request, "flows", {"view": view})


@router.get("/flows/export")
def download_flows(
    request: Request,
    visit: Visiting,
    format: str = "csv",
    as_of: date | None = None,
    index: Text = None,
    by_index: bool = False,
) -> Response:
    view = flows.load(visit.db, request.app.state.home, as_of, index)
    return _attachment(flows.export(visit.words, view, format, by_index))


@router.get("/assets")
def show_matches(visit: Visiting, q: str = "") -> Response:
    """An index's code or a whole ticker goes straight to its view."""
    code = q.strip().upper()
    if any(listed.index_code == code for listed in listed_indices(visit.db)):
        return RedirectResponse(address(visit.root, "index", code))
    view = search.load(visit.db, q)
    if any(code in match.codes for match in view.found):
        return RedirectResponse(address(visit.root, "asset", code))
    return visit.show("assets", view)


@router.get("/asset/{ticker}")
def show_asset(visit: Visiting, ticker: str, index: Text = None, period: Text = None, stage: Text = None) -> Response:
    return visit.show("asset", asset.load(visit.db, visit.words, ticker, index, period, stage))


@router.get("/asset/{ticker}/working")
def download_working(
    request: Request, visit: Visiting, ticker: str, index: str, period: Text = None, stage: Text = None
) -> Response:
    explanation = explain(visit.db, index, ticker, period, stage)
    return _attachment(working.workbook(request.app.state.home, explanation))


@router.get("/quality")
def show_quality(visit: Visiting, day: date | None = None) -> Response:
    return visit.show("quality", quality.load(visit.db, visit.words, day))


@router.get("/static/{name}")
def static_file(request: Request, name: str) -> Response:
    if name not in FILES:
        raise NotFoundError(words_for(request).gettext("there is no file %(name)s") % {"name": name})
    return FileResponse(FILES[name], headers={"Cache-Control": "private, max-age=31536000, immutable"})


@router.get("/{path:path}")
def unknown(visit: Visiting, path: str) -> Response:
    """A route of its own, so that the login check comes first here too."""
    raise NotFoundError(visit.words.gettext("there is no view at /%(path)s") % {"path": path})
