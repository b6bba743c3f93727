"""A nation's parts, forecast on top of any paths of the nation.

    m_i = m exp(d_i) / sum_j w_j exp(d_j)

on every path, and for every sex, year and age. m is the nation's rate, d_i the part's simulated
deviation, and w_i its share of the exposure at that sex and age in the last year with data. So
sum_i w_i m_i = m: with these shares, the parts' deaths add up to the nation's.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..axes import AGES, SEXES, Array
from ..coverage import Coverage
from ..draws import Draws
from ..errors import FitError
from ..forecasting.forecaster import RATE_RANGE
from ..forecasting.scenarios import Scenarios
from ..forecasting.window import DEFAULT_FIRST_YEAR
from ..mortality import Mortality
from .bands import CELLS, TO_AGES, Bands, in_bands
from .deviations import MOVING, SHAPE, STATES, Deviations, fit_deviations

REST = "(rest)"
"""Stands for those of the nation who are in none of the named parts."""
MISMATCH = 0.03
"""Parts whose exposure is within this of the nation's are taken to be all of it."""
MOST_YEARS = 40
_LEAST_PRESENT = 0.95
"""Of the parts' exposure, for a year to show their common rates."""


@dataclass(frozen=True, eq=False)
class Division:
    """The fitted deviations of all parts, at the nation's origin."""

    nation: str
    parts: tuple[str, ...]
    weights: Array
    """By [part, sex, age]; NaN where the parts have no data."""
    deviations: Deviations
    years: tuple[int, int]
    """The first and last year with data. The weights are of the last."""
    origin: int

    @property
    def shares(self) -> Array:
        """Each part's weight at the ages at which most die."""
        return np.nanmean(self.weights[..., 70:90], axis=(1, 2))

    def log_ratios(self, part: str) -> tuple[Array, Array]:
        """The part's deviation at the origin and its standard deviation, by [sex, age]."""
        row = self.parts.index(part)
        to_ages = np.kron(np.eye(len(SEXES)), TO_AGES)
        covariance = self.deviations.covariance[row, :CELLS, :CELLS]
        mean = self.deviations.mean[row, :CELLS] @ to_ages
        spread = np.sqrt(((covariance @ to_ages) * to_ages).sum(axis=0))
        absent = 0 * self.weights[row]
        return mean.reshape(absent.shape) + absent, spread.reshape(absent.shape) + absent

    def _ratios(self, row: int, horizon: int, paths: int, seed: int) -> Array:
        """exp(d) by [path, sex, year, age]."""
        fit, draws = self.deviations, Draws(seed, self.parts[row], paths, "part")
        # Balancing takes from each part its own share of the noise, which the fit saw without.
        shares = self.shares
        step = fit.step[row] / np.sqrt(1 - 2 * shares[row] + (shares**2).sum())
        start = np.linalg.cholesky(fit.covariance[row] + 1e-12 * np.eye(STATES))
        state = fit.mean[row, :, None] + start @ draws.own("start").normal(size=(paths, STATES)).T
        moves, noise = (
            fit.dynamics.transition,
            step * np.linalg.cholesky(fit.dynamics.noise[:MOVING, :MOVING]),
        )
        passing = step * fit.dynamics.passing * np.linalg.cholesky(SHAPE)
        bands = np.empty((CELLS // 2, horizon, len(SEXES), paths), dtype=np.float32)
        for year in range(horizon):
            stream = draws.own(f"step@{self.origin + 1 + year}")
            normals = stream.standard_normal((paths, MOVING + CELLS), dtype=np.float32).T
            state = moves @ state
            state[:MOVING] += noise @ normals[:MOVING]
            cells = state[:CELLS] + passing @ normals[MOVING:]
            bands[:, year] = cells.reshape(len(SEXES), -1, paths).swapaxes(0, 1)
        by_age = np.tensordot(TO_AGES.T.astype(np.float32), bands, 1)
        return np.exp(by_age, out=by_age).transpose(3, 2, 1, 0)

    def balance(self, horizon: int, paths: int, seed: int) -> Array:
        """log sum_j w_j exp(d_j) by [path, sex, year, age]. One serves every part and model."""
        total = np.zeros((paths, len(SEXES), horizon, len(AGES)), dtype=np.float32, order="F")
        for row, weights in enumerate(self.weights.astype(np.float32)):
            ratios = self._ratios(row, horizon, paths, seed)
            ratios *= weights[:, None]
            total += ratios
        return np.log(total, out=total).astype(np.float16, order="F")

    def scenarios(self, part: str, nation: Scenarios, seed: int, balance: Array) -> Scenarios:
        """The part's paths. `balance` is that of the same horizon, paths and seed."""
        if nation.years[0] != self.origin + 1:
            raise FitError(f"{part}: the paths of {self.nation} must start in {self.origin + 1}.")
        mx = self._ratios(self.parts.index(part), len(nation.years), nation.paths, seed)
        for age in AGES:
            mx[..., age] *= nation.mx[..., age] * np.exp(-balance[..., age], dtype=np.float32)
        np.clip(mx, RATE_RANGE[0] / 10, 2 * RATE_RANGE[1], out=mx)
        return Scenarios(
            part, nation.model, nation.years, mx, nation.tail_improvement, nation.path_models
        )


def _counts(data: Mortality, years: Array) -> Array:
    """By [deaths or exposure, sex, year, age], zero in years without data."""
    counts = np.zeros((2, len(SEXES), len(years), len(AGES)))
    known = np.isin(data.years, years) & ~np.isnan(data.deaths + data.exposure)[..., 80].any(
        axis=0, where=data.coverage.given[:, 80, None]
    )
    counts[:, :, np.isin(years, data.years[known])] = np.nan_to_num(
        [data.deaths[:, known], data.exposure[:, known]]
    )
    return counts


def _common_coverage(nation: str, parts: Collection[Mortality]) -> Coverage:
    first, *others = parts
    for other in others:
        if other.coverage != first.coverage:
            raise FitError(
                f"The parts of {nation} must have the same sexes and ages, but {first.population} "
                f"has {first.coverage} and {other.population} has {other.coverage}."
            )
    return first.coverage


def sum_of_parts(code: str, parts: Collection[Mortality]) -> Mortality:
    """The nation, over the years that all its parts have."""
    _common_coverage(code, parts)
    first, last = max(p.first_year for p in parts), min(p.last_year for p in parts)
    if first > last:
        raise FitError(f"The parts of {code} have no year in common, so they cannot be summed.")
    rows = [(p, slice(first - p.first_year, last + 1 - p.first_year)) for p in parts]
    provisional: dict[int, float] = {}
    for part in parts:
        for year, error in part.provisional.items():
            if year <= last:
                provisional[year] = max(error, provisional.get(year, 0))
    return Mortality(
        code,
        np.arange(first, last + 1),
        np.asarray(sum(p.deaths[:, years] for p, years in rows)),
        np.asarray(sum(p.exposure[:, years] for p, years in rows)),
        provisional,
    )


def _rest(
    nation: Mortality, total: Array, years: Array, whole: Array, given: Array
) -> Array | None:
    """The nation's counts less the parts', if these are not all of it."""
    own = _counts(nation, years) * given[:, None]
    shared = np.flatnonzero(whole & own[1].any(axis=(0, 2)))
    if not len(shared):
        raise FitError(f"{nation.population} has no year in common with all its parts.")
    share = total[1, :, shared[-1]].sum() / own[1, :, shared[-1]].sum()
    if share > 1 + MISMATCH:
        raise FitError(
            f"The parts of {nation.population} have {share:.0%} of its exposure in "
            f"{years[shared[-1]]}. Name parts that do not overlap, and that lie within it."
        )
    return None if share >= 1 - MISMATCH else np.maximum(own - total, 0) * whole[:, None]


def _weights(exposure: Array, given: Array) -> Array:
    """From [part, sex, age]. At ages that hardly anybody reaches, the shares of all from 80 on."""
    old = exposure[..., 80:].sum(-1, keepdims=True) + 1e-9
    padded = exposure + old / old.sum(axis=0)
    return np.where(given, padded / padded.sum(axis=0), np.nan)


def fit_division(
    nation: Mortality,
    members: Sequence[Mortality],
    *,
    origin: int | None = None,
    first_year: int = DEFAULT_FIRST_YEAR,
    shock_years: Collection[int] = (2020, 2021, 2022),
) -> Division:
    """Fit the parts' deviations to their years up to `origin`, by default the nation's last."""
    origin = nation.last_year if origin is None else origin
    given = _common_coverage(nation.population, members).given
    latest = min(origin, max(part.last_year for part in members))
    years = np.arange(max(first_year, latest - MOST_YEARS + 1), origin + 1)

    total = np.zeros((2, len(SEXES), len(years), len(AGES)))
    present, sizes = np.empty((len(members), len(years)), dtype=bool), np.empty(len(members))
    for row, part in enumerate(members):
        total += (counts := _counts(part, years))
        present[row], sizes[row] = counts[1].any(axis=(0, 2)), counts[1].sum((0, 2)).max(initial=0)
        if not present[row].any():
            raise FitError(
                f"{part.population}, a part of {nation.population}, has no data from {first_year} "
                f"to {origin}. Leave it out of the parts, or widen the years."
            )
    whole = np.asarray(present.all(axis=0))
    rest = _rest(nation, total, years, whole, given)
    usable = sizes @ present >= _LEAST_PRESENT * sizes.sum()
    if rest is not None:
        usable = whole = rest[1].any(axis=(0, 2))
        total += rest
    elif len(members) == 1:
        raise FitError(f"{members[0].population} is all of {nation.population}, and not a part.")
    ordinary = usable & ~np.isin(years, list(shock_years))
    usable = ordinary if ordinary.any() else usable
    common = np.divide(total[0], total[1], out=np.zeros_like(total[0]), where=total[1] > 0)

    last = int(np.flatnonzero(whole)[-1])
    deaths, expected, exposure = [], [], []
    for part in (*members, *([] if rest is None else [None])):
        counts = rest if part is None else _counts(part, years)
        assert counts is not None
        deaths.append(in_bands(counts[0] * (counts[1] > 0)) * usable[:, None])
        expected.append(in_bands(counts[1] * common) * usable[:, None])
        exposure.append(counts[1, :, last].copy())
    start = int(usable.argmax())
    deviations = fit_deviations(Bands(np.array(deaths)[:, start:], np.array(expected)[:, start:]))
    names = (*(part.population for part in members), *([] if rest is None else [REST]))
    weights = _weights(np.array(exposure), given)
    span = (int(years[start]), int(years[last]))
    return Division(nation.population, names, weights, deviations, span, origin)
