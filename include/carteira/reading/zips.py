"""ZIP archives, read in bounded memory."""

import io
import struct
import zipfile
from collections.abc import Iterator

from isal import isal_zlib

from carteira.errors import InputError
from carteira.reading import limits

CHUNK_BYTES = 2**20  # small enough to stay in the processor's cache between inflating and scanning
_MAX_MEMBERS = 10_000
_LOCAL_HEADER = struct.Struct("<26xHH")


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def members(content: bytes, name: str) -> list[zipfile.ZipInfo]:
    """The files in the archive, without folders and what macOS adds."""
    limits.enforce(name, len(content), limits.MAX_DOWNLOAD_BYTES, "bytes")
    limits.enforce(name, content.count(b"PK\x01\x02"), _MAX_MEMBERS, "files in a ZIP")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            found = [m for m in archive.infolist() if not m.filename.endswith("/") and "__MACOSX/" not in m.filename]
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise InputError(name, f"the ZIP is cut short or damaged ({error})") from None
    if not found:
        raise InputError(name, "the ZIP holds no file")
    limits.enforce(name, sum(member.file_size for member in found), limits.MAX_UNZIPPED_BYTES, "bytes unzipped")
    return found


def stream(content: bytes, member: zipfile.ZipInfo, name: str) -> Iterator[bytes]:
    """A member's bytes in chunks, inflated by ISA-L. Never yields more than the size that the archive declares."""
    if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(name, "the ZIP has a password or an unusual compression method; unzip it first")
    size = checksum = 0
    try:
        start = (
            member.header_offset + _LOCAL_HEADER.size + sum(_LOCAL_HEADER.unpack_from(content, member.header_offset))
        )
        packed = memoryview(content)[start : start + member.compress_size]
        for chunk in _inflated(packed) if member.compress_type == zipfile.ZIP_DEFLATED else slices(packed):
            size, checksum = size + len(chunk), isal_zlib.crc32(chunk, checksum)
            if size > member.file_size:
                break
            yield chunk
    except (isal_zlib.error, struct.error, OverflowError) as error:  # type: ignore[misc]  # isal mistypes its error
        raise InputError(name, f"the ZIP is damaged ({error})") from None
    if (size, checksum) != (member.file_size, member.CRC):
        raise InputError(name, "the ZIP is damaged: its content does not match its size and checksum")


def read(content: bytes, member: zipfile.ZipInfo, name: str) -> bytes:
    limits.enforce(name, member.file_size, limits.MAX_TABLE_BYTES, "bytes unzipped for a table")
    return b"".join(stream(content, member, name))


def slices(content: bytes | memoryview, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    for start in range(0, len(content), size):
        yield bytes(content[start : start + size])


def _inflated(packed: memoryview) -> Iterator[bytes]:
    inflater = isal_zlib.decompressobj(-isal_zlib.MAX_WBITS)
    for piece in slices(packed, CHUNK_BYTES // 16):
        while not inflater.eof and (chunk := inflater.decompress(piece, CHUNK_BYTES)):
            yield chunk
            piece = inflater.unconsumed_tail
