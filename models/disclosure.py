"""Pool groups until no total, and no sum or difference of totals, describes only a few lives.

Lives are rows of a design matrix X with a column for each total. The totals give away a set of
lives if some combination of the columns is zero for everyone else, which is so when leaving those
lives out lowers the rank of X. Their leverages then add up to 1 or more, so a search for such a set
need only follow the lives of high leverage.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import polars as pl

from .axes import Array

FEWEST_LIVES = 5
POOLED = "(small groups)"
_ROUNDING = 1e-7
_LONGEST_SEARCH = 2000
"""Totals that cannot be cleared in this many steps are taken to be unsafe."""


def _search(whitened: Array, lives: Array, budget: float) -> Iterator[int | None]:
    """None for each step, and the number of a cell if it is in a set that is given away."""
    leverage = np.einsum("ck,ck->c", whitened, whitened)
    fits = lives <= budget + _ROUNDING
    whitened, lives, leverage = whitened.copy(), lives.copy(), leverage * fits
    for cell in np.flatnonzero(fits & (leverage * budget >= lives * (1 - _ROUNDING))).tolist():
        yield cell if leverage[cell] > 1 - _ROUNDING else None
        # The same rows, whitened again as if this cell were not there.
        row, stretch = whitened[cell], (1 - leverage[cell]) ** -0.5 - 1
        without = whitened + np.outer(whitened @ row, row) * (stretch / leverage[cell])
        left, lives[cell] = budget - lives[cell], np.inf
        yield from (None if found is None else cell for found in _search(without, lives, left))


def _exposed_cell(groups: Sequence[Array], lives: Array, least: int) -> int | None:
    """A row in some set of fewer than `least` lives that the groups' totals give away."""
    rows = np.flatnonzero(lives > 0)
    if not len(rows) or lives.sum() <= least - 1 + _ROUNDING:
        return None  # the whole is all that is left, and pooling cannot help
    codes = np.column_stack([group[rows] for group in groups])
    cells, first, which = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    sizes = np.bincount(which.ravel(), lives[rows])
    design = np.hstack([column[:, None] == np.unique(column) for column in cells.T])
    weighted = design * np.sqrt(sizes)[:, None]
    values, vectors = np.linalg.eigh(weighted.T @ weighted)
    kept = values > values[-1] * 1e-12
    whitened = weighted @ (vectors[:, kept] / np.sqrt(values[kept]))
    small = np.flatnonzero(sizes <= least - 1 + _ROUNDING)
    steps = _search(whitened[small], sizes[small], least - 1)
    for found in islice(steps, _LONGEST_SEARCH):
        if found is not None:
            return int(rows[first[small[found]]])
    if next(steps, -1) == -1:
        return None
    return int(rows[first[((whitened**2).sum(axis=1) / sizes).argmax()]])


def _codes(labels: pl.Series) -> Array:
    return labels.cast(pl.String).fill_null("").rank("dense").to_numpy().astype(int) - 1


def gives_away(groupings: pl.DataFrame, lives: Array, least: int = FEWEST_LIVES) -> bool:
    """Whether the totals by each column describe fewer than `least` lives, alone or combined."""
    groups = [_codes(column) for column in groupings]
    return lives.sum() <= least - 1 + _ROUNDING or _exposed_cell(groups, lives, least) is not None


def pool_groups(
    groupings: Mapping[str, pl.Series], counts: Sequence[Array], least: int = FEWEST_LIVES
) -> pl.DataFrame:
    """Each row's label under each grouping, with `POOLED` for groups that must be merged.

    Each of the `counts` says how many lives a row stands for in some of the totals, such as those
    who were exposed, and those who died. Earlier groupings are kept in preference to later ones.
    """
    accepted: list[Array] = []
    pooled_labels = {}
    for name, labels in groupings.items():
        codes = _codes(labels)
        totals = np.array([np.bincount(codes, lives) for lives in counts])
        pooled = np.asarray(((totals > 0) & (totals <= least - 1 + _ROUNDING)).any(axis=0))
        while not pooled.all() and least > 1:
            merged = [*accepted, np.where(pooled[codes], -1, codes)]
            found = (_exposed_cell(merged, lives, least) for lives in counts)
            if (row := next((row for row in found if row is not None), None)) is None:
                break
            smallest = np.where(pooled, np.inf, totals[0]).argmin()
            pooled[smallest if pooled[codes[row]] else codes[row]] = True
        accepted.append(np.where(pooled[codes], -1, codes))
        pooled_labels[name] = labels.cast(pl.String).set(pl.Series(pooled[codes]), POOLED)
    return pl.DataFrame(pooled_labels)
