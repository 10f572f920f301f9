"""ZIP archives, read in bounded memory."""

import io
import struct
import zipfile
from collections.abc import Iterator

from isal import isal_zlib

from carteira.errors import InputError
from carteira.language import phrase
from carteira.reading import limits

CHUNK_BYTES = 2**20  # small enough to stay in the processor's cache between inflating and scanning
_MAX_MEMBERS = 10_000
_LOCAL_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the name and the extra field that follow it
_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # a first member, or the end of an empty archive
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ENCRYPTED_FLAG = 1
_PACKED_CHUNK_BYTES = CHUNK_BYTES // 16


def is_zip(content: bytes) -> bool:
    return content.startswith(_SIGNATURES)


def members(content: bytes, name: str) -> list[zipfile.ZipInfo]:
    """The files in the archive, without folders and what macOS adds."""
    limits.enforce(name, len(content), limits.MAX_DOWNLOAD_BYTES, "bytes")
    limits.enforce(name, content.count(_DIRECTORY_ENTRY), _MAX_MEMBERS, phrase("files in a ZIP"))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            found = [member for member in archive.infolist() if _is_file(member)]
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise InputError(name, phrase("the ZIP is cut short or damaged ({cause!s})", cause=error)) from None
    if not found:
        raise InputError(name, phrase("the ZIP holds no file"))
    limits.enforce(name, sum(member.file_size for member in found), limits.MAX_UNZIPPED_BYTES, phrase("bytes unzipped"))
    return found


def _is_file(member: zipfile.ZipInfo) -> bool:
    return not member.filename.endswith("/") and "__MACOSX/" not in member.filename


def stream(content: bytes, member: zipfile.ZipInfo, name: str) -> Iterator[bytes]:
    """A member's bytes in chunks, inflated by ISA-L. Never yields more than the size that the archive declares."""
    is_encrypted = member.flag_bits & _ENCRYPTED_FLAG
    if is_encrypted or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(name, "the ZIP has a password or an unusual compression method; unzip it first")
    size = 0
    checksum = 0
    try:
        packed = _packed_bytes(content, member)
        chunks = _inflated(packed) if member.compress_type == zipfile.ZIP_DEFLATED else slices(packed)
        for chunk in chunks:
            size += len(chunk)
            checksum = isal_zlib.crc32(chunk, checksum)
            if size > member.file_size:
                break
            yield chunk
    except (isal_zlib.error, struct.error, OverflowError) as error:  # type: ignore[misc]  # isal mistypes its error
        raise InputError(name, phrase("the ZIP is damaged ({cause!s})", cause=error)) from None
    if size != member.file_size or checksum != member.CRC:
        raise InputError(name, phrase("the ZIP is damaged: its content does not match its size and checksum"))


def read(content: bytes, member: zipfile.ZipInfo, name: str) -> bytes:
    limits.enforce(name, member.file_size, limits.MAX_TABLE_BYTES, "bytes unzipped for a table")
    return b"".join(stream(content, member, name))


def slices(content: bytes | memoryview, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    for start in range(0, len(content), size):
        yield bytes(content[start : start + size])


def _packed_bytes(content: bytes, member: zipfile.ZipInfo) -> memoryview:
    name_length, extra_length = _LOCAL_HEADER.unpack_from(content, member.header_offset)
    start = member.header_offset + _LOCAL_HEADER.size + name_length + extra_length
    return memoryview(content)[start : start + member.compress_size]


def _inflated(packed: memoryview) -> Iterator[bytes]:
    inflater = isal_zlib.decompressobj(-isal_zlib.MAX_WBITS)  # negative for a stream without zlib's header
    for piece in slices(packed, _PACKED_CHUNK_BYTES):
        while not inflater.eof:
            chunk = inflater.decompress(piece, CHUNK_BYTES)
            if not chunk:
                break
            yield chunk
            piece = inflater.unconsumed_tail
