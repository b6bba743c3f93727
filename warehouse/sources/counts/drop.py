"""Tell, without reading it, whether a drop folder has changed."""

import hashlib
from pathlib import Path

from ..file_tree import paths_under

_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".filepart")


def drop_signature(path: str | Path) -> str | None:
    """A fingerprint of names, sizes and times. A copy is complete once this stops changing.

    None while there is nothing to read, or a browser or copying tool marks a file as unfinished.
    """
    root = Path(path)
    entries = []
    for file in paths_under(root) if root.is_dir() else [root]:
        if file.suffix.lower() in _UNFINISHED:
            return None
        try:
            status = file.stat()
        except FileNotFoundError:
            return None
        # Copying tools can keep the size and the modification time, but not the change time.
        times = (status.st_mtime_ns, status.st_ctime_ns)
        entries.append((file.relative_to(root).as_posix(), status.st_size, times))
    return hashlib.sha256(ascii(entries).encode()).hexdigest() if entries else None
