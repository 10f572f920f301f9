"""How a request can fail."""

from enum import Enum, auto

from carteira.errors import CarteiraError


class Trouble(Enum):
    NO_CONNECTION = auto()
    PROXY = auto()
    TLS = auto()
    SILENCE = auto()
    REFUSED = auto()  # by status, or with a web page in place of data
    SERVER = auto()  # another status, or a reply that broke off
    ABSENT = auto()  # 404, an empty body or a null result
    SHAPE = auto()  # the parser could not read it


class FetchError(CarteiraError):
    """The address gave nothing usable."""

    def __init__(self, message: str, trouble: Trouble = Trouble.SERVER) -> None:
        super().__init__(message)
        self.trouble = trouble


class NotServed(FetchError):
    """The source says that it has no such thing."""

    def __init__(self, message: str) -> None:
        super().__init__(message, Trouble.ABSENT)


class NotFound(NotServed):
    """It says so with HTTP 404."""


class ServiceDown(FetchError):
    """Not asked, because the requests before it all failed."""
