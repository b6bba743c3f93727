"""One person with several records is one life: exposed once, dying once, with all their amounts."""

import numpy as np
import polars as pl

from ..errors import InputError

_MOST_PIECES = 20_000_000


def death_of_life() -> pl.Expr:
    """The first death on any of the life's records, or null."""
    return pl.when("died").then("exit").min().over("life")


def merge_lives(table: pl.DataFrame) -> pl.DataFrame:
    """Spells that do not overlap within a life, and end at its death.

    Where records overlap, the amount is their sum and other columns are those of the largest.
    """
    several = table["life"].is_duplicated()
    if not several.any():
        return table
    records = (
        table.filter(several)
        .with_columns(death=death_of_life())
        .with_columns(exit=pl.min_horizontal("exit", "death"))
        .filter(pl.col("exit") > pl.col("entry"))
        .sort("amount", "line", descending=[True, False], nulls_last=True)
    )
    # Every entry and exit of a life cuts its time into pieces, and a record covers a run of them.
    ends = pl.concat([records.select("life", time=name) for name in ("entry", "exit")])
    cuts = ends.unique().sort("life", "time").with_row_index("cut")
    numbers = ends.join(cuts, on=["life", "time"], maintain_order="left")["cut"]
    first, last = numbers.to_numpy().astype(np.int64).reshape(2, -1)
    lengths = last - first
    if lengths.sum() > _MOST_PIECES:
        raise InputError(
            "Thousands of overlapping records have the same id and birth date. Give each life "
            "an id of its own, or remove the column."
        )
    record = np.repeat(np.arange(len(records)), lengths)
    piece = np.arange(len(record)) - np.repeat(np.cumsum(lengths) - lengths - first, lengths)
    pieces, largest = np.unique(piece, return_index=True)
    amounts = np.bincount(piece, records["amount"].fill_null(0).to_numpy()[record])[pieces]
    times = cuts["time"].to_numpy()
    merged = (
        records[record[largest]]
        .with_columns(
            entry=times[pieces],
            exit=times[pieces + 1],
            amount=pl.when(pl.col("amount").is_not_null()).then(
                pl.Series(amounts, dtype=pl.Float64)
            ),
        )
        .with_columns(died=pl.col("exit").eq_missing(pl.col("death")))
    )
    return pl.concat([table.filter(~several), merged.select(table.columns)])
