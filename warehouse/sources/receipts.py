"""A reader's receipt: how each column and label was read, and what became of the numbers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import polars as pl

SCHEMA = pl.Schema(
    {"file": pl.String, "item": pl.String, "as_written": pl.String, "read_as": pl.String}
    | {"total": pl.Float64}
)
IN_FILES, USED, UNEXPLAINED = "in the files", "used", "unexplained"
_MOST_LABELS_SHOWN = 6


class Line(NamedTuple):
    """How a text was read or, with a total, what became of some deaths, exposure or people."""

    file: str
    item: str
    as_written: str | None
    read_as: str
    total: float | None = None


def receipt_frame(lines: Iterable[Line]) -> pl.DataFrame:
    return pl.DataFrame(list(dict.fromkeys(lines)), SCHEMA, orient="row")


def label_lines(file: str, item: str, meanings: Mapping[str, str]) -> Iterator[Line]:
    """Whole numbers that mean what they say share one line."""
    plain = sorted(int(t) for t, meaning in meanings.items() if t == meaning and t.isdecimal())
    if plain:
        span = f"{plain[0]} to {plain[-1]}" if len(plain) > 1 else str(plain[0])
        yield Line(file, item, span, "as written")
    for text, meaning in meanings.items():
        if text != meaning or not text.isdecimal():
            yield Line(file, item, text[:200], meaning)


def unexplained(in_files: float, fates: Iterable[float]) -> float:
    """What is left over, beyond the rounding of sums."""
    rest = in_files - sum(fates)
    return rest if abs(rest) > 1e-3 + 1e-7 * abs(in_files) else 0.0


def balance_lines(file: str, item: str, in_files: float, fates: Mapping[str, float]) -> list[Line]:
    """`fates` has the count that was `USED`, and each that was set aside, by the reason."""
    entries = {IN_FILES: in_files, USED: 0.0, **fates}
    entries[UNEXPLAINED] = unexplained(in_files, fates.values())
    return [
        Line(file, item, None, fate, round(total, 6))
        for fate, total in entries.items()
        if round(total, 6) or fate in (IN_FILES, USED)
    ]


def balances(receipt: pl.DataFrame) -> list[str]:
    """As in `deaths: 30 in the files = 10 used + 20 totals of others`."""
    sums = receipt.drop_nulls("total").partition_by("item", as_dict=True)
    terms = {
        item: [f"{total:,.0f} {fate}" for fate, total in rows.select("read_as", "total").rows()]
        for (item,), rows in sums.items()
    }
    lines = (f"{item}: {first} = {' + '.join(rest)}" for item, (first, *rest) in terms.items())
    return [line.replace(" + -", " - ") for line in lines]


def readings(receipt: pl.DataFrame) -> list[str]:
    """Each file's name, and below it a line for each kind of text. Long lists lose their middle."""
    lines = []
    texts = receipt.filter(pl.col("total").is_null()).unique(maintain_order=True)
    for (file,), rows in texts.partition_by("file", as_dict=True).items():
        lines.append(str(file))
        for (item,), part in rows.partition_by("item", as_dict=True).items():
            pairs = part.select("as_written", "read_as").rows()
            shown = [f"{text[:50]!r} as {meaning}" if text else meaning for text, meaning in pairs]
            shown = [text.replace(" as as ", " as ") for text in shown]
            if len(shown) > _MOST_LABELS_SHOWN * (2 if item == "column" else 1):
                shown[3:-3] = [f"{len(shown) - 6} more"]
            lines.append(f"  {item}: {', '.join(shown)}")
    return lines
