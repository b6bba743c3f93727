"""A home that is under sign-off stays so, whichever settings a run is given."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ...models.errors import InputError
from ...warehouse.sources.decoding import decode_text
from ...warehouse.store.files import write_atomically
from .plan import Plan

SETTINGS_FILE = "farr.toml"
# Names the settings file outside the home that last asked for sign-off.
_NOTE_FILE = ".sign-off"
AnyPlan = TypeVar("AnyPlan", bound=Plan)


def _asks_for_sign_off(file: Path) -> bool:
    """A file that cannot be parsed is taken to, if it speaks of it."""
    try:
        content = file.read_bytes()
    except OSError:
        return False
    try:
        return bool(tomllib.loads(decode_text(str(file), content)).get("sign_off"))
    except (tomllib.TOMLDecodeError, InputError, RecursionError):
        return b"sign_off" in content


def sign_off_file(home: Path) -> Path | None:
    """The settings file that puts the home under sign-off, if any."""
    files = [home / SETTINGS_FILE]
    with suppress(OSError):
        files.append(Path((home / _NOTE_FILE).read_text(encoding="utf-8")))
    return next(filter(_asks_for_sign_off, files), None)


def note_sign_off(home: Path, file: Path | None) -> None:
    if file and sign_off_file(home) is None and _asks_for_sign_off(file):
        write_atomically(home / _NOTE_FILE, str(file).encode())


def under_sign_off(plan: AnyPlan, home: Path) -> AnyPlan:
    return (
        plan
        if plan.sign_off or not sign_off_file(home)
        else plan.model_copy(update={"sign_off": True})
    )
