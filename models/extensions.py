"""What other installed packages add to Farr, through their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from .errors import InputError

Kind = Literal["models", "suites", "assets", "rules", "products"]


@cache
def installed(kind: Kind) -> dict[str, EntryPoint]:
    """The group `farr.<kind>`, by name. Nothing is imported."""
    found = entry_points(group=f"farr.{kind}")
    return {entry.name: entry for entry in sorted(found, key=lambda entry: entry.name)}


def look_again() -> None:
    """For a process that lives on while packages are installed."""
    installed.cache_clear()


def describe(entry: EntryPoint) -> str:
    return f"The entry point {entry.name} = {entry.value!r} of {entry.group}"


def load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"{describe(entry)} does not load ({type(error).__name__}: {error}). "
            "Mend or uninstall its package."
        ) from error
