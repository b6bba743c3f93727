"""Writes that a crash cannot leave half done, and that wait for readers where Windows must."""

import os
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ...models.errors import InputError

T = TypeVar("T")

ON_WINDOWS = sys.platform == "win32"
# Windows cannot replace or move what is open, be it in a sensor, a query or a virus scanner.
_PATIENCE_SECONDS = 10.0
_PAUSE_SECONDS = 0.02
# Windows can be set to allow more, but DuckDB's clients may then still miss the file.
_LONGEST_WINDOWS_PATH = 259


def check_length(path: Path) -> None:
    if ON_WINDOWS and (excess := len(str(path)) - _LONGEST_WINDOWS_PATH) > 0:
        raise InputError(
            f"{path}: this path is {excess} characters too long for Windows. Move the home to a "
            "short path, such as C:\\farr, and run again. Nothing that was made is lost."
        )


def patiently(action: Callable[[], T]) -> T:
    """On Windows, try again for a while when a file is in use."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return action()
        except PermissionError:
            if not ON_WINDOWS or time.monotonic() > deadline:
                raise
            time.sleep(_PAUSE_SECONDS)


def flush(path: Path) -> None:
    """Push a file, or a folder's entries, to the disk."""
    if ON_WINDOWS and path.is_dir():  # it cannot open one
        return
    descriptor = patiently(lambda: os.open(path, os.O_RDWR if ON_WINDOWS else os.O_RDONLY))
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder. A file replaces one that is there."""
    try:
        patiently(lambda: source.replace(target))
    except PermissionError as error:
        if not ON_WINDOWS:
            raise
        busy = source if source.is_dir() else target
        why = f"{busy} is open in another program, or read-only. Close it and try again"
        raise PermissionError(why) from error


def replace_file(draft: Path, path: Path) -> None:
    flush(draft)
    move(draft, path)
    flush(path.parent)


def replace_database(draft: Path, path: Path) -> None:
    """On Windows a file that DuckDB has open cannot be replaced, but can be moved out of the way.

    Its readers keep what they opened, as on other systems. `draft` must be in a scratch folder.
    """
    flush(draft)
    try:
        draft.replace(path)
    except PermissionError:
        if not ON_WINDOWS:
            raise
        with suppress(PermissionError):
            path.replace(draft.with_name("replaced"))
        move(draft, path)
    flush(path.parent)


def write_atomically(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Without `durable` it does not wait for the disk, and a power cut may leave the file empty."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}")
    try:
        draft.write_bytes(content)
        (replace_file if durable else move)(draft, path)
    finally:
        draft.unlink(missing_ok=True)
