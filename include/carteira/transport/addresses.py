"""B3's and CVM's hosts, and the two forms that their addresses take. Each feed declares its own address."""

import base64
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from carteira.transport.client import Address

QUOTES = "https://bvmf.bmfbovespa.com.br/InstDados/SerHist"
LISTED = "https://sistemaswebb3-listados.b3.com.br"
CVM = "https://dados.cvm.gov.br/dados/CIA_ABERTA"
COMPANY_CALL = "listedCompaniesProxy/CompanyCall"
INDEX_CALL = "indexProxy/indexCall"
# B3 answers a larger size with an empty page.
PAGE_SIZE = 120


@dataclass(frozen=True)
class FileAddress:
    host: str
    path: str  # "{}" stands for what is asked about

    def url(self, about: str) -> str:
        return f"{self.host}/{self.path.format(about)}"

    def locate(self, about: str) -> Address:
        return self.url(about)


def _no_parameters(_: str) -> Mapping[str, object]:
    return {}


@dataclass(frozen=True)
class CallAddress:
    """One of the calls behind B3's web pages. It takes its parameters in the path, as JSON in base 64."""

    service: str
    method: str
    parameters: Callable[[str], Mapping[str, object]] = _no_parameters  # from what is asked about
    paged: bool = False
    host: str = LISTED

    def url(self, about: str, page: int = 1) -> str:
        parameters = dict(self.parameters(about))
        if self.paged:
            parameters |= {"pageNumber": page, "pageSize": PAGE_SIZE}
        parameters["language"] = "pt-br"
        token = json.dumps(parameters, separators=(",", ":")).encode()
        return f"{self.host}/{self.service}/{self.method}/{base64.b64encode(token).decode()}"

    def locate(self, about: str) -> Address:
        return partial(self.url, about) if self.paged else self.url(about)
