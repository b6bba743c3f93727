"""The files under a folder or inside zips, as one list."""

import os
import re
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ...models.errors import InputError
from . import limits
from .archive import open_member, open_zip

HEAD_BYTES = 4096


@dataclass(frozen=True)
class File:
    name: str
    """A relative path that is safe to write. A zip inside a folder counts as a folder."""
    path: Path
    size: int
    member: zipfile.ZipInfo | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        limits.check_size(self.name, self.size, limits.MAX_FILE_BYTES)
        try:
            stream = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.name}: cannot be opened ({error.strerror}).") from None
        with stream:
            if self.member is None:
                yield stream
            else:
                with (
                    open_zip(self.path.name, stream) as archive,
                    open_member(self.name, archive, self.member) as inner,
                ):
                    yield inner

    def read(self) -> bytes:
        with self.open() as stream:
            content = stream.read(self.size + 1)
        if len(content) != self.size:
            raise InputError(f"{self.name}: changed while it was read. Let the copy finish first.")
        return content


def _parts(name: str) -> list[str]:
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
    return [re.sub(r"[^\w .,()+&'@#=~$-]", "_", part) for part in parts]


def is_clutter(part: str) -> bool:
    return part.startswith((".", "~$")) or part == "__MACOSX"


def paths_under(folder: Path) -> Iterator[Path]:
    """Regular files in a fixed order. Links are followed, but not back into their own parents."""
    count = 0
    pending = [(folder, frozenset[Path]())]
    while pending:
        current, parents = pending.pop()
        if (real := current.resolve()) in parents:
            continue
        try:
            entries = sorted(os.scandir(current), key=lambda entry: entry.name)
        except OSError as error:
            raise InputError(f"{current}: cannot be listed ({error.strerror}).") from None
        if (count := count + len(entries)) > limits.MAX_FILES:
            raise InputError(
                f"{folder}: holds more than the limit of {limits.MAX_FILES:,} files. Give the "
                "folder of the release itself."
            )
        paths = [Path(entry.path) for entry in entries if not is_clutter(entry.name)]
        yield from (path for path in paths if path.is_file())
        pending += [(path, parents | {real}) for path in reversed(paths) if path.is_dir()]


def _zip_files(path: Path, prefix: list[str]) -> Iterator[tuple[File, bytes | InputError]]:
    limits.check_size(path.name, path.stat().st_size, limits.MAX_ARCHIVE_BYTES, "a zip")
    with open_zip(path.name, path) as archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            parts = _parts(member.filename)
            special = stat.S_ISLNK(member.external_attr >> 16) or not parts or member.is_dir()
            if special or any(map(is_clutter, parts)):
                continue
            file = File("/".join(prefix + parts), path, member.file_size, member)
            try:
                with open_member(file.name, archive, member) as stream:
                    head = stream.read(HEAD_BYTES)
            except InputError as error:
                head = error
            yield file, head


def _head(path: Path, name: str) -> bytes | InputError:
    try:
        with path.open("rb") as stream:
            return stream.read(HEAD_BYTES)
    except OSError as error:
        return InputError(f"{name}: cannot be opened ({error.strerror}).")


def _is_archive(path: Path, head: bytes | InputError) -> bool:
    if isinstance(head, InputError) or not head.startswith(b"PK"):
        return path.suffix.lower() == ".zip"
    if path.suffix.lower() in (".xlsx", ".xlsm", ".docx", ".pptx", ".ods", ".odt"):
        return False
    return head[2:4] in (b"\3\4", b"\5\6") and not re.search(rb"\[Content_Types\]|docProps/", head)


def list_files(root: Path) -> Iterator[tuple[File, bytes | InputError]]:
    """Each file with its first bytes, or with the reason why they cannot be read."""
    if not (root.is_dir() or root.is_file()):
        raise InputError(f"{root}: there is no such file or folder.")
    for path in paths_under(root) if root.is_dir() else [root]:
        parts = _parts(path.name if path == root else path.relative_to(root).as_posix())
        name = "/".join(parts)
        head = _head(path, name)
        if _is_archive(path, head):
            yield from _zip_files(path, [] if path == root else [*parts[:-1], Path(name).stem])
        else:
            yield File(name, path, path.stat().st_size), head
