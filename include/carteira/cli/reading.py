"""Commands that say what is in an index, and why: composition, explain, forecast and indices."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from carteira.cli.data import day_option
from carteira.cli.output import FORMAT, Format, Index, Output, Period, Stage, deliver, grid, note_lines, published, show

if TYPE_CHECKING:
    from carteira.reports.assets import Candidates, Check
    from carteira.reports.compositions import Composition
    from carteira.reports.explain import Explanation
    from carteira.reports.forecast import Forecast


def composition(
    index: Index,
    period: Period = None,
    stage: Stage = None,
    revision: Annotated[int | None, typer.Option(help="An earlier revision. By default, the newest.")] = None,
    format: Annotated[Literal["table", "csv", "json", "csv-br", "xlsx", "parquet", "b3"] | None, FORMAT] = None,
    output: Output = None,
) -> None:
    """Print or export an index's members and weights."""
    from carteira.reports import compositions, exports

    with published() as db:
        found = compositions.load(db, index, period, stage, revision)
        lines = partial(_composition_lines, found)
        deliver(exports.as_table(found), lines, format, output, partial(exports.export, db, found))


def explain(
    index: Index,
    ticker: Annotated[str, typer.Argument(help="Any code that the asset has had.", show_default=False)],
    period: Period = None,
    stage: Stage = None,
) -> None:
    """Say why an asset is in an index or out of it, with the clause, the numbers and the margin."""
    from carteira.reports.explain import explain as work_out

    with published() as db:
        found = work_out(db, index, ticker, period, stage)
    lines = [heading(found.composition), *_explanation_lines(found), "", *_input_lines(found.composition)]
    show([*lines, *note_lines(found.composition.warnings + found.notes)])


def forecast(
    index: Index,
    as_of: Annotated[date | None, day_option("--as-of", "An earlier evening. By default, the latest.")] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Show the next portfolio as if the cut-off were today, and the names nearest each threshold."""
    from carteira.reports.forecast import as_table, load

    with published() as db:
        found = load(db, index, as_of)
    deliver(as_table(found), partial(_forecast_lines, found), format, output)


def indices(format: Format = None, output: Output = None) -> None:
    """List the indices that run, the latest stage of each, and what any of them needs."""
    from carteira.reports.summaries import index_table

    with published() as db:
        table = index_table(db)
    columns = {"Index": "index_code", "Name": "name", "Period": "period", "Stage": "stage", "Members": "members:d"}
    deliver(table, partial(grid, table.rows, columns | {"Status": "status"}), format, output)


def heading(found: "Composition") -> str:
    flags = ["SYNTHETIC DATA"] * found.synthetic + ["INCOMPLETE"] * (not found.complete)
    return (
        "".join(f"[{flag}] " for flag in flags)
        + f"{found.index_code} {found.period} {found.stage}, revision {found.revision}: "
        + f"cut-off {found.cutoff_date}, start {found.start_date}"
    )


def _composition_lines(found: "Composition") -> Iterator[str]:
    yield from (heading(found), f"{found.index_name}, {len(found.members)} members", "")
    columns = {"Ticker": "ticker", "Name": "name", "Class": "share_class", "Weight": "weight:.3%"}
    columns |= {"Outgoing": "outgoing_weight:.3%", "Quantity": "quantity:,", "Close": "close:,.2f"}
    yield from grid(found.members, columns)
    yield from ("", *_move_lines(found, "Entries", "Exits"))
    for member in found.members:
        if member.start_ticker not in (None, member.ticker):
            yield f"{member.ticker} trades as {member.start_ticker} from the start"
    yield from _input_lines(found)
    if found.revision > 1:
        yield f"Revised after {found.cause}: {found.difference}"


def _move_lines(found: "Candidates", *titles: str) -> Iterator[str]:
    if not found.has_incumbents:
        yield "Entries and exits are not known: no earlier portfolio is held"
        return
    for title, assets in zip(titles, (found.entries, found.exits), strict=True):
        yield f"{title}: {', '.join(sorted(asset.ticker for asset in assets)) or 'none'}"


def _input_lines(found: "Composition") -> list[str]:
    return [f"Input: {source['name']}, {source['basis']} ({source['detail']})" for source in found.inputs]


def _figure(value: float | None) -> str | None:
    return None if value is None else f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.5g}"


def _check_row(check: "Check") -> dict:
    figures = {"value": _figure(check.value), "threshold": _figure(check.threshold)}
    return vars(check) | figures | {"result": "passes" if check.passed else "FAILS"}


_CHECK_FIGURES = {"Result": "result", "Value": "value:s", "Threshold": "threshold:s", "Margin": "margin:+.2%"}


def _explanation_lines(found: "Explanation") -> Iterator[str]:
    code = found.composition.index_code
    verdict = f"is IN {code}" if found.included else f"is OUT of {code}"
    facts = [f"weight {found.weight:.3%}"] if found.weight else []
    facts += [f"rank {found.rank}"] * bool(found.rank) + ["in the outgoing portfolio"] * found.incumbent
    yield from ("", f"{found.ticker} ({found.name}) {verdict}" + "".join(f"; {fact}" for fact in facts))
    yield f"Clause {found.clause}: it {found.reason}" if found.clause else f"It is {found.reason}"
    if found.checks:
        yield from ("", *grid(map(_check_row, found.checks), {"Clause": "clause", **_CHECK_FIGURES, "It must": "test"}))
    for cap in found.caps:
        yield f"Clause {cap.clause} cut its weight from {cap.value:.3%} to {cap.threshold:.3%}: it must {cap.test}"
    if found.metrics:
        yield from ("", "Measures: " + "; ".join(f"{name} {_figure(value)}" for name, value in found.metrics.items()))
    if found.universe:
        yield from _explanation_lines(found.universe)


def _forecast_lines(found: "Forecast") -> Iterator[str]:
    title = f"{found.index_code} {found.period}, forecast as if the cut-off were {found.as_of}"
    yield from (
        "[SYNTHETIC DATA] " * found.synthetic + title,
        *_move_lines(found, "Likely entries", "Likely exits"),
        "",
    )
    columns = {"Ticker": "ticker", "Name": "name", "Move": "move", "Today": "outgoing_weight:.3%"}
    columns |= {"Forecast": "weight:.3%"} | ({"Change": "weight_change:+.3%"} if found.outgoing else {})
    yield from grid(found.changes, columns)
    for line in found.thresholds:
        yield from ("", f"Nearest to clause {line.clause}: must {line.test}")
        rows = [_check_row(near.check) | {"ticker": near.asset.ticker, "move": near.asset.move} for near in line.names]
        yield from grid(rows, {"Ticker": "ticker", "Move": "move", **_CHECK_FIGURES})


def register(app: typer.Typer) -> None:
    for command in (composition, explain, forecast, indices):
        app.command()(command)
