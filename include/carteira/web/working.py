"""The workbook of an asset's calculation, as a download."""

import threading
from http import HTTPStatus

from fastapi import HTTPException

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.reports.explain import Explanation
from carteira.reports.tables import Export, safe_stem

# Each workbook takes the whole market into memory, so requests wait their turn.
_ONE_AT_A_TIME = threading.Lock()


def workbook(home: Home, explanation: Explanation) -> Export:
    from carteira.working.workbook import MEDIA_TYPE, workbook_for  # loads the engine, which no view needs

    try:
        with _ONE_AT_A_TIME:
            content = workbook_for(home, explanation)
    except CarteiraError as error:
        raise HTTPException(HTTPStatus.UNPROCESSABLE_ENTITY, str(error)) from error
    composition = explanation.composition
    name = f"{composition.index_code}-{composition.period}-{composition.stage}-{explanation.ticker}-working"
    return Export(content, f"{safe_stem(name, composition.synthetic)}.xlsx", MEDIA_TYPE)
