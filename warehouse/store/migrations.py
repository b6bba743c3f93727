"""The home's format version, and the steps that bring an older home up to it."""

import json
from collections.abc import Callable
from pathlib import Path

from ...models.errors import InputError
from . import format_2, format_3
from .spares import format_file, ledger_file

FORMAT_FILE = "format.json"
FORMAT = 3

# MIGRATIONS[n] turns format n into n + 1. The version is recorded only after a step has finished,
# so a step must be safe to run again from any point.
MIGRATIONS: dict[int, Callable[[Path], None]] = {1: format_2.upgrade, 2: format_3.upgrade}


def is_home(root: Path) -> bool:
    """A home that has lost its `format.json` is still known by the spare, or by its ledger."""
    marker = format_file(root)
    return marker.path.exists() or marker.spare.exists() or ledger_file(root).is_whole()


def read_format(root: Path) -> int:
    # Without any record of it, the oldest is the safe guess, since every step can be run again.
    version = (format_file(root).read(warn=True) or {"format": 1})["format"]
    if version > FORMAT:
        raise InputError(
            f"{root} has format {version}, written by a newer Farr; this one reads up to "
            f"format {FORMAT}. Upgrade Farr. Nothing was changed."
        )
    return version


def write_format(root: Path, version: int) -> None:
    format_file(root).write(json.dumps({"format": version}).encode())


def is_outdated(root: Path) -> bool:
    return read_format(root) < FORMAT


def migrate(root: Path) -> None:
    """Call with the home's lock held."""
    for version in range(read_format(root), FORMAT):
        if version not in MIGRATIONS:
            raise InputError(f"{root / FORMAT_FILE} names format {version}, which never existed.")
        MIGRATIONS[version](root)
        write_format(root, version + 1)
