"""A quick test that a stored file is as it was written.

A file whose checksum has been seen to match is sealed: its modification time is set to just
before its artefact's creation. Any later write moves that time. So a file with the sealed time
and the recorded size is taken as whole, and any other is read and compared with its checksum.
"""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from .digests import file_digest

# Files that were checked but could not be sealed, as in a read-only copy.
_checked: set[tuple[Path, str, int, int]] = set()


def seal_time(created_at: str) -> int:
    """An even second, which every file system and archive can hold."""
    return int(datetime.fromisoformat(created_at).timestamp()) // 2 * 2 - 2


def seal(path: Path, time: int) -> None:
    if os.access(path, os.W_OK):
        with suppress(OSError):  # only its owner may
            os.utime(path, (time, time))


def file_fault(
    path: Path, digest: str, size: int | None, time: int, *, thorough: bool = False
) -> str | None:
    """What is wrong with the file, if anything. `thorough` reads even a sealed one."""
    try:
        found = path.stat()
        if size is not None and found.st_size < size:
            return f"cut short, at {found.st_size:,} of {size:,} bytes"
        sealed = found.st_size == size and found.st_mtime == time
        state = (path, digest, found.st_size, found.st_ctime_ns)
        if not thorough and (sealed or state in _checked):
            return None
        if file_digest(path) != digest:
            if sealed:  # the disk has changed it, and the quick test must see that from now on
                seal(path, time - 2)
            _checked.discard(state)
            return "changed since it was written"
    except (FileNotFoundError, NotADirectoryError):
        return "missing"
    except OSError as error:
        return f"unreadable ({error.strerror})"
    if not sealed:
        _checked.add(state)
        seal(path, time)
    return None
