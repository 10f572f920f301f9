"""The page's addresses. Each request opens the published file anew, and so sees the latest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Depends, Request
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response

from carteira.reports import compositions, exports
from carteira.reports.lookup import NotFoundError
from carteira.warehouse.published import open_published
from carteira.web import asset, index, levels, overview, quality
from carteira.web.rendering import address, provenance, render
from carteira.web.static_files import FILES

router = APIRouter()


@dataclass(frozen=True)
class Visit:
    db: DuckDBPyConnection
    root: str
    source: dict[str, Any]

    def show(self, template: str, values: dict[str, Any], status: int = 200) -> Response:
        return HTMLResponse(render(template, self.root, source=self.source, **values), status)

    def tab(self, name: str, code: str, load: Callable[[str], dict[str, Any]]) -> Response:
        """A tab of an index. `load` takes its code; what it cannot find is said in the tab."""
        heading: dict[str, Any] = index.heading(self.db, code) | {"tab": name}
        try:
            return self.show(f"index_{name}", heading | load(heading["index"]["index_code"]))
        except NotFoundError as error:
            return self.show("index", heading | {"missing": str(error)}, 404 if heading["stages"] else 200)


def _visit(request: Request) -> Iterator[Visit]:
    with open_published(request.app.state.home) as db:
        request.state.source = provenance(db)  # for the error views too
        yield Visit(db, request.scope["root_path"], request.state.source)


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
    return visit.tab(
        "portfolio", code, lambda code: index.portfolio(compositions.load(visit.db, code, period, stage, revision))
    )


@router.get("/index/{code}/previews")
def show_previews(visit: Visiting, code: str, period: Text = None) -> Response:
    return visit.tab("previews", code, lambda code: index.previews(visit.db, code, period))


@router.get("/index/{code}/forecast")
def show_forecast(visit: Visiting, code: str, as_of: date | None = None) -> Response:
    return visit.tab("forecast", code, lambda code: index.forecasts(visit.db, code, as_of))


@router.get("/index/{code}/level")
def show_level(visit: Visiting, code: str) -> Response:
    return visit.tab("level", code, lambda code: levels.load(visit.db, code))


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
    file = exports.export(visit.db, compositions.load(visit.db, code, period, stage, revision), format)
    disposition = {"Content-Disposition": f'attachment; filename="{file.filename}"'}
    return Response(file.content, media_type=file.media_type, headers=disposition)


@router.get("/assets")
def search(visit: Visiting, q: str = "") -> Response:
    code = q.strip().upper()
    if visit.db.execute("FROM indices WHERE index_code = ?", [code]).fetchall():
        return RedirectResponse(address(visit.root, "index", code))
    found = asset.search(visit.db, code)
    if any(code in row["codes"] for row in found):
        return RedirectResponse(address(visit.root, "asset", code))
    return visit.show("assets", {"found": found, "query": q})


@router.get("/asset/{ticker}")
def show_asset(visit: Visiting, ticker: str, index: Text = None, period: Text = None, stage: Text = None) -> Response:
    return visit.show("asset", asset.load(visit.db, ticker, index, period, stage) | {"period": period, "stage": stage})


@router.get("/quality")
def show_quality(visit: Visiting, day: date | None = None) -> Response:
    return visit.show("quality", quality.load(visit.db, day))


@router.get("/static/{name}")
def static_file(name: str) -> Response:
    if name not in FILES:
        raise NotFoundError(f"there is no file {name}")
    return FileResponse(FILES[name], headers={"Cache-Control": "private, max-age=31536000, immutable"})


@router.get("/{path:path}")
def unknown(visit: Visiting, path: str) -> Response:
    """A route of its own, so that the login check comes first here too."""
    raise NotFoundError(f"there is no view at /{path}")
