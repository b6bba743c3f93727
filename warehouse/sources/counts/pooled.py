"""Split HMD's pooled files, which hold every population, without holding them in memory."""

import re
from itertools import groupby
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp

from ....models.errors import InputError
from .. import limits
from ..decoding import decode_stream
from ..file_tree import File
from ..hmd.file_names import ITEMS
from ..vocabulary.codes import code_for

POOLED_HEADER = re.compile(r"^[ \t\"\ufeff]*popname\b", re.I | re.M)
_ROW = re.compile(r"[ \t\"]*([A-Za-z][\w-]*)[\s\",;]+[0-9]")


def split_pooled(file: File, head: bytes, measure: str, scratch: Path) -> dict[str, File]:
    """A file for each population, with the pooled file's title, header and lines."""
    folder = Path(mkdtemp(dir=scratch))
    codes: list[str] = []
    with file.open() as stream:
        lines = decode_stream(head, stream)
        opening = []
        for line in lines:
            opening.append(line)
            if POOLED_HEADER.match(line):
                break
        for name, run in groupby(lines, lambda line: (row := _ROW.match(line)) and row[1]):
            # A line that names no population stays with its neighbours, to be judged there.
            if not (code := code_for(name or "") or (codes[-1] if codes else None)):
                continue
            with (folder / code).open("a", encoding="utf-8", newline="") as piece:
                if not piece.tell():
                    piece.writelines(opening)
                    codes.append(code)
                piece.writelines(run)
            codes[:] = [other for other in codes if other != code] + [code]
            limits.check_populations(file.name, len(codes))
    if not codes:
        raise InputError(f"{file.name}: is cut off after its header. Copy or download it again.")
    item = ITEMS.get(measure) or PurePosixPath(file.name).stem
    return {
        code: File(
            str(PurePosixPath(file.name).with_name(f"{code}.{item}.txt")),
            folder / code,
            (folder / code).stat().st_size,
        )
        for code in codes
    }
