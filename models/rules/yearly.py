"""A figure by calendar year on every path."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..axes import Array


def moving_mean(values: Array, span: int) -> Array:
    """Along the first axis, the mean of each row and the `span` - 1 before it."""
    if span == 1:
        return values
    mean = values.copy()
    for back in range(1, span):
        mean[back:] += values[:-back]
    mean[: span - 1] = np.nan
    mean /= span
    return mean


@dataclass(frozen=True, eq=False)
class Yearly:
    """`figure[2030]` is by path, and `figure[years]` by [year, path]. NaN is not known."""

    first_year: int
    values: Array
    """By [year, path]."""

    @property
    def years(self) -> Array:
        return self.first_year + np.arange(len(self.values))

    def __getitem__(self, year: int | Array) -> Array:
        row = np.asarray(year) - self.first_year
        if row.ndim == 0 and 0 <= row < len(self.values):
            return self.values[row].astype(np.float64)
        inside = (row >= 0) & (row < len(self.values))
        return np.where(inside[..., None], self.values[row * inside].astype(np.float64), np.nan)

    def mean_over(self, span: int) -> "Yearly":
        """The mean of the `span` years that end in each year."""
        return Yearly(self.first_year, moving_mean(self.values.astype(np.float64), span))

    def through(self, figures: Mapping[int, float]) -> "Yearly":
        """With an office's own figures in their years, and other years moved to their level.

        The gap to the office is interpolated between its figures, and held beyond them.
        """
        if not figures:
            return self
        given = np.array(sorted(figures))
        official = np.array([figures[year] for year in given])[:, None]
        years = np.arange(min(given[0], self.first_year), max(given[-1], self.years[-1]) + 1)
        values, gaps = self[years], official - self[given]
        if (shared := ~np.isnan(gaps[:, 0])).any():
            weights = [np.interp(years, given[shared], one) for one in np.eye(shared.sum())]
            values += np.transpose(weights) @ gaps[shared]
        values[given - years[0]] = official
        return Yearly(int(years[0]), values)
