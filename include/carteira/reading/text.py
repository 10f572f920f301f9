"""Bytes to text, and text to a form that ignores case, accents and punctuation."""

import codecs
import re
import unicodedata

from carteira.errors import InputError
from carteira.language import phrase

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Undecodable bytes as `surrogateescape` leaves them, to their Windows-1252 characters. That covers Latin-1.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAMPLE_BYTES = 200
_MOST_STRAY_ZEROS = 2
_SHOWN_CHARACTERS = 40
OPENING_CHARACTERS = 2000  # enough of a text to tell a web page from data


def marked_encoding(content: bytes) -> str | None:
    """The encoding that the first bytes give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    return _unmarked_utf16(content[:_SAMPLE_BYTES])


def _unmarked_utf16(sample: bytes) -> str | None:
    """Latin text in UTF-16 has a zero in every other byte."""
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more > len(sample) / 3 and fewer <= _MOST_STRAY_ZEROS:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def opening(content: bytes, size: int) -> str:
    """The first bytes as text, well enough to tell what the file is."""
    return content[:size].decode(marked_encoding(content) or "latin-1", "ignore")


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Unless marked or told otherwise: UTF-8 where the bytes are that, and Windows-1252 where they are not."""
    encoding = marked_encoding(content) or encoding
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(name, f"it is cut short or is not {encoding} text ({error}); see --encoding") from None
    return content.decode(encoding or "utf-8", "surrogateescape").translate(_STRAY_BYTES)


def fold(text: str) -> str:
    """'Qtde. Teórica' becomes 'qtde teorica'."""
    decomposed = unicodedata.normalize("NFKD", text)
    bare = "".join(character for character in decomposed if not unicodedata.combining(character))
    return " ".join(re.findall(r"[^\W_]+", bare.lower()))


def tidy(value: object) -> str | None:
    """Text with single spaces, or None if blank."""
    if value is None:
        return None
    encodable = str(value).encode(errors="replace").decode()  # JSON can hold half of a surrogate pair
    return " ".join(encodable.split()) or None


def shown(value: object) -> str:
    """A value as a message quotes it: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}...")


def refuse_non_data(text: str, name: str) -> None:
    """B3 answers many failures with status 200 and nothing, or a web page."""
    start = text[:OPENING_CHARACTERS].lstrip()
    if not start and not text.strip():
        raise InputError(name, phrase("it is empty"))
    if start.startswith("<"):
        raise InputError(name, phrase("it is a web page (HTML) or other markup, not data"))
