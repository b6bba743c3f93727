"""Offices' downloads as they come: plain, gzipped or zipped, and often too large to hold.

The UN's single-age life tables unzip to 700 MB, nearly all of it about places that HMD does not
cover. Such a file is read line by line, and only the rows and columns that are needed are kept.
"""

import csv
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from zipfile import ZipInfo

from ....models.errors import InputError
from .. import limits
from ..archive import open_member, open_zip, unpacking
from ..decoding import decode_stream
from ..file_tree import is_clutter
from ..grid import Grid, read_grids
from .cells import Sieve, plain

HELD_WHOLE_BYTES = 5 * limits.MB
_ZIP_MARK = b"PK\x03\x04"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_HEAD_BYTES = 8192
_LONGEST_LINE = 100_000


@dataclass(frozen=True)
class Download:
    name: str
    """For messages."""
    file: Path
    member: ZipInfo | None = None

    @property
    def path(self) -> Path:
        """Its name and folder may say what the content does not. A zip counts as a folder."""
        if self.member is None:
            return self.file
        *folders, name = self.member.filename.split("/")
        return self.file.with_name(" ".join([self.file.name, *folders])) / name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(self.file.open("rb"))
                if self.member:
                    archive = stack.enter_context(open_zip(self.file.name, stream))
                    stream = stack.enter_context(open_member(self.name, archive, self.member))
                yield stack.enter_context(unpacking(self.name, stream))
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read ({error}). Download it again.") from None


def downloads_in(file: Path, name: str) -> list[Download]:
    """The file itself, or the members of a zip that is not a workbook."""
    with (whole := Download(name, file)).open() as stream:
        if stream.read(4) != _ZIP_MARK:
            return [whole]
    with open_zip(name, file) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return [whole]
        return [
            Download(f"{name}/{member.filename}", file, member)
            for member in archive.infolist()
            if not member.is_dir() and not any(map(is_clutter, member.filename.split("/")))
        ]


def _lines(name: str, text: IO[str]) -> Iterator[str]:
    size = 0
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"{name}: has a line of over {_LONGEST_LINE:,} characters.")
        if (size := size + len(line)) > limits.MAX_UNZIPPED_BYTES:
            limits.check_size(name, size, limits.MAX_UNZIPPED_BYTES, "an unzipped download")
        yield line


def _sifted(name: str, text: IO[str], delimiter: str, sieve: Sieve) -> Grid:
    """Cells that are not needed are left blank, so that messages give true lines and columns."""
    reader = csv.reader(_lines(name, text), delimiter=delimiter, strict=True)
    try:
        header = tuple(cell.strip('\ufeff" ') for cell in next(reader))
        rows, numbers, width = [header], [1], len(header)
        for row in reader:
            if len(row) != width and any(row):
                raise InputError(
                    f"{name}, line {reader.line_num}: has {len(row)} cells, and the header has "
                    f"{width}. The file is cut off or was changed; download it again."
                )
            if len(row) == width and sieve.keeps(row):
                kept = [""] * width
                for column in sieve.columns:
                    kept[column] = sys.intern(row[column].strip())
                rows.append(tuple(kept))
                numbers.append(reader.line_num)
                limits.check_cells(name, len(rows), len(sieve.columns))
    except csv.Error as error:
        raise InputError(
            f"{name}, line {reader.line_num}: cannot be split into cells ({error}). The file is "
            "cut off or was changed; download it again."
        ) from None
    return Grid(name, None, tuple(rows), tuple(numbers), delimiter)


def read_download(
    download: Download, sieves: Sequence[Callable[[list[str]], Sieve | None]]
) -> list[Grid]:
    """Each of `sieves` is shown the `plain` header of a large file, and may offer to sift it."""
    name = download.name
    with download.open() as stream:
        content = stream.read(HELD_WHOLE_BYTES)
        if len(content) == HELD_WHOLE_BYTES:
            head = content[:_HEAD_BYTES]
            header = decode_stream(head, io.BytesIO(head)).readline()
            delimiter = max(",;\t", key=header.count)
            names = [plain(cell.partition(":")[0]) for cell in header.split(delimiter)]
            if sieve := next(filter(None, (offer(names) for offer in sieves)), None):
                stream.seek(0)
                return [_sifted(name, decode_stream(head, stream), delimiter, sieve)]
            content += stream.read(limits.MAX_FILE_BYTES + 1 - len(content))
    if len(content) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name}: holds more than the limit of {limits.MAX_FILE_BYTES / limits.MB:,.0f} MB. "
            "Only the UN's and Eurostat's long CSV files may be larger."
        )
    return read_grids(name, content)
