"""A set of simulated futures for one population."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..axes import OPEN_AGE, Array, Basis
from ..coverage import Coverage
from ..life_tables.cohort import extend_rates

SUMMARY_COLUMNS = ("mean", "p025", "p10", "p50", "p90", "p975")
SUMMARY_LEVELS = (0.025, 0.10, 0.50, 0.90, 0.975)
# Over fewer years, most of a path's departure is chance that will not go on.
LEAST_YEARS_FOR_A_PACE = 30


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Central death rates by [path, sex, year, age] for the years after the origin.

    Any memory order works. Fortran's, with the paths side by side, is the fastest.
    """

    population: str
    model: str
    years: Array
    mx: Array
    tail_improvement: Array
    """The paths' mean yearly fall in log rates at the end, by [sex, age]."""
    path_models: tuple[str, ...] = ()
    """For a mixture, the model that each path came from."""

    def __repr__(self) -> str:
        years = f"{self.years[0]}-{self.years[-1]}"
        return f"<Scenarios of {self.population} by {self.model}: {self.paths:,} paths, {years}>"

    @property
    def paths(self) -> int:
        return len(self.mx)

    @property
    def coverage(self) -> Coverage:
        """The sexes and ages that the population was given for. Rates of the others are NaN."""
        return Coverage.of(self.mx[0, :, :1])

    @cached_property
    def path_tails(self) -> Array:
        """The yearly fall that carries each path's cohorts past the last year, by [path, sex, age].

        Each path goes on leaving the others at its pace so far. With one fall for all, the
        intervals of cohort values would shrink toward the horizon.
        """
        last = np.log(self.mx[:, :, -1], dtype=np.float64)
        years = max(len(self.years), LEAST_YEARS_FOR_A_PACE)
        return self.tail_improvement + (last.mean(axis=0) - last) / years

    def at_age(self, sex: int, age: int, years: int) -> Array:
        """Rates by [year, path], extended past the last year if `years` asks for more."""
        known = np.ascontiguousarray(self.mx[:, sex, :years, age].T)
        if years == len(known):
            return known
        tails = self.path_tails[:, sex, age, None]
        return extend_rates(known.T[..., None], tails, years - len(known))[..., 0].T

    def rates(self, sex: int, basis: Basis = "period", paths: slice = slice(None)) -> Array:
        """One sex's rates by [path, year, age]; for cohorts, extended until all have died out."""
        mx = self.mx[paths, sex]
        if basis == "period":
            return np.asfortranarray(mx)
        return extend_rates(mx, self.path_tails[paths, sex], OPEN_AGE)


@lru_cache
def _neighbours(size: int, levels: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """The ranks on either side of each level, and how far it lies toward the upper."""
    position = np.asarray(levels) * (size - 1)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    return below, above, position - below


def quantiles(ordered: Array, levels: tuple[float, ...]) -> Array:
    """Linear-interpolation quantiles by [level, ...] of values sorted along their first axis."""
    below, above, share = _neighbours(len(ordered), tuple(levels))
    low = ordered[below]
    return low + share.reshape(-1, *[1] * (ordered.ndim - 1)) * (ordered[above] - low)


def summarise(values: Array) -> Array:
    """`SUMMARY_COLUMNS` over the first axis, as [column, ...]."""
    # A full sort of contiguous paths is several times faster than np.quantile's selection.
    ordered = np.array(values, order="F")
    # Floats that are not negative are in the order of their bits, and integers sort faster.
    as_bits = ordered.dtype == np.float32
    (ordered.view(np.int32) if as_bits else ordered).sort(axis=0)
    if as_bits and np.signbit(ordered[:1]).any():
        ordered.sort(axis=0)
    # Pairwise sums of contiguous paths are good to a part in ten million.
    mean = ordered.sum(axis=0).astype(np.float64) / len(ordered)
    return np.concatenate([np.asarray(mean)[None], quantiles(ordered, SUMMARY_LEVELS)])
