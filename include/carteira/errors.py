"""Errors whose message is written for the user; the command line prints them without a traceback."""


class CarteiraError(Exception):
    """Something the user can act on."""


class InputError(CarteiraError):
    """A file or reply that cannot be read. Names the file, the place in it and the cause."""

    def __init__(self, file: str, cause: str, place: str | None = None) -> None:
        super().__init__(file, cause, place)
        self.file = file
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.file}, {self.place}: {self.cause}" if self.place else f"{self.file}: {self.cause}"
