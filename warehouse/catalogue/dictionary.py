"""The data dictionary, written from the declarations of the views."""

from collections import Counter
from collections.abc import Iterable

from .declaration import Column
from .views import SUBJECTS, VIEWS

_OPENING = """\
# Data dictionary

Every view in `farr.duckdb`, with its columns in order. `farr dictionary` prints this page from the
views' declarations, which also give them their SQL comments. [SQL](sql.md) shows how to query them.

## Columns that many views share

These mean the same wherever a view does not say otherwise.
"""
_FEWEST_SHARING = 3


def _entry(column: Column) -> tuple[str, str, str]:
    return column.name, column.type, column.description


def _table(entries: Iterable[tuple[str, str, str]]) -> list[str]:
    rows = [f"| `{name}` | {kind} | {meaning} |" for name, kind, meaning in entries]
    return ["| Column | Type | Meaning |", "|---|---|---|", *rows, ""] if rows else []


def data_dictionary() -> str:
    uses = Counter(_entry(column) for view in VIEWS.values() for column in view.columns)
    shared = {entry[0]: entry for entry, n in reversed(uses.most_common()) if n >= _FEWEST_SHARING}
    lines, described = [_OPENING, *_table(sorted(shared.values()))], {}
    for subject, views in SUBJECTS.items():
        lines.append(f"## {subject}\n")
        for view in views:
            lines += [f"### `{view.name}`\n", f"{view.description}.\n"]
            entries = tuple(map(_entry, view.columns))
            if (twin := described.setdefault(entries, view.name)) != view.name:
                lines.append(f"It has the columns of `{twin}`.\n")
                continue
            own = [entry for entry in entries if entry not in shared.values()]
            if len(own) < len(entries):
                lines.append(", ".join(f"`{name}`" for name, *_ in entries) + ".\n")
            lines += _table(own)
    return "\n".join(lines)
