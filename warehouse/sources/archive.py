"""Zips and gzip files, read in place and never unpacked to disk."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...models.errors import InputError
from . import limits

GZIP_MARK = b"\x1f\x8b"
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)
_LEAVES_FOLDER = re.compile(r"^[/\\]|^[A-Za-z]:|(^|[/\\])\.\.([/\\]|$)")
# Python inflates the other methods without a bound, whatever size the zip declares.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def _check_members(name: str, members: list[zipfile.ZipInfo]) -> None:
    if len(members) > limits.MAX_FILES:
        raise InputError(f"{name}: holds more than the limit of {limits.MAX_FILES:,} files.")
    for member in members:
        if _LEAVES_FOLDER.search(member.filename):
            raise InputError(
                f"{name}: the path {member.filename[:100]!r} leads out of the zip, so the zip is "
                "unsafe and was not read. Get it again from its source."
            )
        if member.flag_bits & 1 or member.compress_type not in _BOUNDED_METHODS:
            raise InputError(
                f"{name}: is encrypted or compressed by an unusual method. Unzip it and give "
                "the folder."
            )
    sizes = [(member.file_size, member.compress_size) for member in members]
    total = (sum(size for size, _ in sizes), sum(zipped for _, zipped in sizes))
    limits.check_size(name, total[0], limits.MAX_UNZIPPED_BYTES, "the content of a zip")
    for size, zipped in (*sizes, total):
        if size > max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * zipped):
            raise InputError(
                f"{name}: expands {size // max(zipped, 1):,} times, over the limit of "
                f"{limits.MAX_EXPANSION}, so the zip is unsafe and was not read. If you trust "
                "it, unzip it and give the folder."
            )


def open_zip(name: str, source: Path | IO[bytes]) -> zipfile.ZipFile:
    """The zip, once its list of members has shown it to be safe and within the limits."""
    try:
        archive = zipfile.ZipFile(source)
    except (*_UNREADABLE, OSError) as error:
        raise InputError(
            f"{name}: is not a whole zip ({error}). It may be cut off or still being copied; "
            "copy or download it again."
        ) from None
    try:
        _check_members(name, archive.infolist())
    except InputError:
        archive.close()
        raise
    return archive


@contextmanager
def open_member(
    name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo
) -> Iterator[IO[bytes]]:
    if member.header_offset < 0:
        raise InputError(f"{name}: its zip has lost bytes. Copy or download the zip again.")
    try:
        with archive.open(member) as stream:
            yield stream
    except _UNREADABLE as error:
        raise InputError(
            f"{name}: is damaged inside its zip ({error}). Copy or download the zip again."
        ) from None


def read_member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """A member's bytes. No more is inflated than it declares."""
    limits.check_size(name, member.file_size, limits.MAX_FILE_BYTES)
    with open_member(name, archive, member) as stream:
        return stream.read(member.file_size + 1)


@contextmanager
def unpacking(name: str, stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """The stream, or its content if it is gzipped. The caller bounds what it reads."""
    is_packed = stream.read(len(GZIP_MARK)) == GZIP_MARK
    stream.seek(0)
    try:
        yield gzip.GzipFile(fileobj=stream) if is_packed else stream  # pyright: ignore[reportReturnType]
    except (gzip.BadGzipFile, EOFError, zlib.error):
        if not is_packed:
            raise
        message = f"{name}: is not one whole gzip file. Download it again, or unzip it."
        raise InputError(message) from None


def unpacked(name: str, content: bytes, first_bytes: int | None = None) -> bytes:
    """The content itself unless it is gzipped. Then it is all that it holds, or the first bytes."""
    if not content.startswith(GZIP_MARK):
        return content
    most = max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * len(content))
    most = min(most, limits.MAX_FILE_BYTES)
    with unpacking(name, io.BytesIO(content)) as stream:
        whole = stream.read(first_bytes or most + 1)
    if len(whole) > most:
        raise InputError(f"{name}: expands to more than {most / limits.MB:,.0f} MB. Unzip it.")
    return whole
