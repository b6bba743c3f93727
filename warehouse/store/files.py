"""Writes that a crash cannot leave half done."""

import os
import uuid
from pathlib import Path


def flush(path: Path) -> None:
    """Push a file, or a folder's entries, to the disk."""
    if os.name == "nt":  # it can neither open a folder nor flush a read-only handle
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_file(draft: Path, path: Path) -> None:
    flush(draft)
    draft.replace(path)
    flush(path.parent)


def write_atomically(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Without `durable` it does not wait for the disk, and a power cut may leave the file empty."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        (replace_file if durable else Path.replace)(draft, path)
    finally:
        draft.unlink(missing_ok=True)
