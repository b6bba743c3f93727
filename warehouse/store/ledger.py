"""Which artefacts are published: one JSON file, replaced whole under a lock.

A slot such as `set/DNK/lee_carter/base` points at its current artefact. A pin is a named copy of
all the slots.
"""

import json
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ...models.errors import FarrError, InputError
from .artefact import Artefact, now
from .home import Home
from .spares import DamageError, ledger_file

LEDGER_FILE = "ledger.json"
BASE = "base"
"""The scenario that every forecast has."""
RETIRED = "retired"
"""Marks a slot that the settings no longer ask for. It stays as it is until it is withdrawn."""
AWAITED = "awaited"
"""Marks a slot that was emptied because the forecast that it rested on has been replaced."""
_FIRST_KINDS = {"release", "counts", "official"}
# Absent from the file while they are empty, as in the ledgers of earlier formats.
_OPTIONAL = ("rests_on", "marks", "arrivals")


def slot(*parts: object) -> str:
    return "/".join(map(str, parts))


def set_path(path: str) -> str | None:
    """The scenario set under whose keys an artefact lies, if any."""
    keys, found, rest = path.partition("/")[2].partition("/set_id=")
    return f"set/{keys}{found}{rest.partition('/')[0]}" if found else None


@dataclass
class _Record:
    current: dict[str, str] = field(default_factory=dict)
    history: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each slot, every artefact that it has held and when it last took it."""
    pins: dict[str, dict[str, Any]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """Why the last attempt to fill a slot failed."""
    rests_on: dict[str, list[str]] = field(default_factory=dict)
    """For an artefact, the scenario sets and divisions without which it is not published."""
    marks: dict[str, str] = field(default_factory=dict)
    arrivals: dict[str, Any] = field(default_factory=dict)
    """When and as what each input came, which decides between releases of one vintage."""


@dataclass(frozen=True)
class Ledger:
    home: Home
    record: _Record
    _opened: dict[str, Artefact] = field(default_factory=dict)
    _names: list[str] = field(default_factory=list)
    """Every slot that was ever filled, in order."""
    approved: list[Any] = field(default_factory=list, compare=False)
    """The slots for which `as_if_approved` was last asked, and its answer."""

    @classmethod
    def read(cls, home: Home) -> "Ledger":
        file = ledger_file(home.root)
        if (content := file.read(warn=True)) is not None:
            return cls(home, _Record(**content))
        # Format 1 wrote no ledger until it published, which is after it had stored its first input.
        kinds = {folder.name for folder in home.store.glob("*/")} - _FIRST_KINDS
        if kinds or file.path.exists():
            raise DamageError(
                f"{file.path} is missing or damaged, and so is its spare. It says what is "
                "published and pinned. Restore it with `farr repair --from COPY`. If there is no "
                f"copy, run in a new home; the releases are under {home.store / 'release'}."
            )
        return cls(home, _Record())

    @classmethod
    @contextmanager
    def edit(cls, home: Home) -> Iterator["Ledger"]:
        """All changes in the block are published together, or not at all."""
        with home.lock():
            ledger = cls.read(home)
            before = ledger.content()
            yield ledger
            if home.publishes and (after := ledger.content()) != before:
                ledger_file(home.root).write(after)

    def content(self) -> bytes:
        parts = {
            name: part for name, part in vars(self.record).items() if part or name not in _OPTIONAL
        }
        return json.dumps(parts, sort_keys=True).encode()

    def draft(self) -> "Ledger":
        """A copy whose slots and marks can be changed, to see what would follow."""
        own = self.record
        copied = {
            name: dict(getattr(own, name)) for name in ("current", "history", "problems", "marks")
        }
        return Ledger(self.home, replace(own, **copied), self._opened)

    def is_retired(self, *parts: object) -> bool:
        return self.record.marks.get(slot(*parts)) == RETIRED

    def foundations(self, path: str) -> list[str]:
        """The paths of what an artefact rests on."""
        own = set_path(path)
        return [*self.record.rests_on.get(path, ()), *([own] if own and own != path else [])]

    def artefact(self, path: str) -> Artefact:
        """One object for each path, so that a manifest is read once."""
        if path not in self._opened:
            self._opened[path] = Artefact(self.home, path)
        return self._opened[path]

    def get(self, *parts: object) -> Artefact | None:
        path = self.record.current.get(slot(*parts))
        return self.artefact(path) if path else None

    def _slots_within(self, prefix: str) -> list[str]:
        names = self._names
        if len(names) != len(self.record.history):  # slots are only ever added
            names[:] = sorted(self.record.history)
        # "0" is the character after "/".
        below = names[bisect_left(names, f"{prefix}/") : bisect_left(names, f"{prefix}0")]
        return [prefix, *below] if prefix in self.record.history else below

    def under(self, *parts: object) -> list[Artefact]:
        """Current artefacts of a slot and of the slots below it."""
        current, names = self.record.current, self._slots_within(slot(*parts))
        paths = dict.fromkeys(current[name] for name in names if name in current)
        return [self.artefact(path) for path in paths]

    def published(self, *parts: object) -> dict[Artefact, str]:
        """Everything that these slots have held, with the time of publication, oldest first."""
        times = sorted(
            (time, path)
            for name in self._slots_within(slot(*parts))
            for path, time in self.record.history[name].items()
        )
        return {self.artefact(path): time for time, path in times}

    def everything(self) -> list[Artefact]:
        """Every artefact that any view shows: current, pinned or in the history."""
        paths = {path for held in self.record.history.values() for path in held}
        return [self.artefact(path) for path in sorted(paths)]

    def before(self, artefact: Artefact) -> "Ledger":
        """The ledger just before it published the artefact, as far as the history shows."""
        history = self.record.history
        time = min(held[artefact.path] for held in history.values() if artefact.path in held)
        earlier = {
            name: then
            for name, held in history.items()
            if (then := {path: taken for path, taken in held.items() if taken < time})
        }
        current = {name: max(held, key=held.__getitem__) for name, held in earlier.items()}
        return Ledger(self.home, _Record(current, earlier, rests_on=self.record.rests_on))

    def pinned(self, name: str) -> "Ledger":
        """The ledger as it stood when the pin was made."""
        if name not in self.record.pins:
            known = ", ".join(self.record.pins) or "none"
            raise InputError(f"There is no pin {name!r}. The pins are: {known}.")
        record = _Record(**self.record.pins[name]["ledger"])
        return Ledger(self.home, record, self._opened)

    def publish(
        self, artefacts: Mapping[str, Artefact], *, replacing: tuple[str, ...] = ()
    ) -> None:
        """Point slots at artefacts, and empty any other slot under the `replacing` prefixes."""
        current, time = self.record.current, now()
        for name in {name for prefix in replacing for name in self._slots_within(prefix)}:
            if name not in artefacts:
                current.pop(name, None)
                self.record.marks.pop(name, None)
        for name, artefact in artefacts.items():
            if not artefact.exists():
                raise FarrError(f"{artefact.folder} is damaged or was removed. Run again.")
            if current.get(name) != artefact.path:
                current[name] = artefact.path
                self.record.history.setdefault(name, {})[artefact.path] = time
            self.record.problems.pop(name, None)
            self.record.marks.pop(name, None)


def publish(
    home: Home, artefacts: Mapping[str, Artefact], *, replacing: tuple[str, ...] = ()
) -> None:
    with Ledger.edit(home) as ledger:
        ledger.publish(artefacts, replacing=replacing)


def record_problem(home: Home, name: str, message: str) -> None:
    with Ledger.edit(home) as ledger:
        ledger.record.problems[name] = message
