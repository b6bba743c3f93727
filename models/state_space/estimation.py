"""Filter a population together with its reference:

population's log rates = common + own
reference's log rates  = common + the mean of the others' own parts

Each part is a `Process`. In a window with shock years each also has a passing excess.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from ..axes import AGES, Array
from ..memory import Memory
from ..mortality import Mortality
from .age_groups import SIZE, LogRates, age_map, group_means, grouped_log_rates
from .constants import REVISIONS, SHOCK, TYPICAL_DISTANCE
from .events import own_variances
from .held import variances
from .kalman import Filtered, System, run_filter
from .process import DRIFT, LEVEL, STATES, TREND, TREND_BASIS, Constants, Process, Shock
from .reference import (
    Reference,
    band_changes,
    closeness,
    distance,
    reference_series,
    steady_weights,
)
from .shock_sizes import PERSISTENCE, excess_squares, with_aftershocks
from .volatility import Scales

PASSING = slice(STATES, STATES + SIZE)
# Only used to continue the rates below the youngest age given, where nothing is published.
_GOMPERTZ_SLOPE = 0.1
_NEGLIGIBLE = 1e-7
_SERIES: Memory[LogRates] = Memory(512)


@dataclass(frozen=True, eq=False)
class Part:
    """A process as it applies to one series. The arrays are by year."""

    process: Process
    persistent_scale: Array
    annual_scale: Array
    shock_sizes: Array | None
    """By [year, group]; None in a window without shock years."""

    @property
    def size(self) -> int:
        return STATES if self.shock_sizes is None else PASSING.stop

    @cached_property
    def transition(self) -> Array:
        passing = PERSISTENCE * np.eye(self.size - STATES)
        return np.asarray(block_diag(self.process.transition, passing))

    @cached_property
    def design(self) -> Array:
        design = np.eye(SIZE, self.size)
        design[:, STATES:] = np.eye(SIZE, self.size - STATES)
        return design


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data as the filter sees them: departures from a line that falls at `long_term`."""

    years: Array
    shock_free: Array
    origin: int
    shape: Array
    """Where that line stands at the origin: the smoothed log rates, by [sex, age]."""
    long_term: Array
    target: LogRates
    provisional: Mapping[int, float]
    reference: Reference | None
    weights: dict[str, float]

    @cached_property
    def to_ages(self) -> Array:
        return age_map(self.target.given)


def _shape(target: Mortality) -> Array:
    shape = np.log(target.smoothed_mx(target.last_year))
    for sex, first in target.coverage.spans.items():
        shape[sex, :first] = shape[sex, first] - _GOMPERTZ_SLOPE * (first - AGES[:first])
    return np.where(np.isnan(shape), shape[::-1], shape)


def gather_evidence(
    target: Mortality,
    others: Mapping[str, Mortality],
    shock_years: tuple[int, ...],
    long_term: Array,
    *,
    ignore_shocks: bool = False,
    prefer_steady: bool = False,
) -> Evidence:
    """The years run from the target's first to the last that any population has."""
    last = max(data.last_year for data in (target, *others.values()))
    years = np.arange(target.first_year, last + 1)
    shocked = np.isin(years, shock_years)
    shape = _shape(target)
    line = group_means(shape - long_term * (years - target.last_year)[:, None, None])
    if ignore_shocks:
        line[shocked], shocked = np.nan, np.zeros_like(shocked)

    def departures(data: Mortality, error: Mapping[int, float]) -> LogRates:
        rates = _SERIES.recall([data], (years[0], last), lambda: grouped_log_rates(data, years))
        extra = np.array([error.get(year, 0.0) ** 2 for year in years.tolist()])
        return LogRates(rates.values - line, rates.variance + extra[:, None])

    own = departures(target, {})
    pool = {code: departures(data, data.provisional) for code, data in sorted(others.items())}
    pool = {code: series for code, series in pool.items() if series.given.any()}
    changes = band_changes(own, ~shocked)
    theirs = [band_changes(series, ~shocked) for series in pool.values()]
    distances = np.array([distance(changes, other, TYPICAL_DISTANCE) for other in theirs])
    if prefer_steady and pool:
        weights = steady_weights(theirs, distances, TYPICAL_DISTANCE)
    else:
        weights = closeness(distances, TYPICAL_DISTANCE)
    reference = reference_series(list(pool.values()), weights, ~shocked) if pool else None
    return Evidence(
        years,
        ~shocked,
        target.last_year,
        shape,
        long_term,
        own,
        target.provisional,
        reference,
        dict(zip(pool, weights.tolist(), strict=True)),
    )


def _parts(evidence: Evidence, scales: Scales, shock: Shock, constants: Constants) -> list[Part]:
    """The common part, the target's own and, if there is a reference, its own."""
    target, reference, shock_free = evidence.target, evidence.reference, evidence.shock_free
    common = own = others = None
    if not shock_free.all():
        squares = excess_squares(target, shock_free, shock)
        if reference is None:  # the two parts share the one excess that was seen
            squares = pooled = squares / 2
        else:
            pooled = excess_squares(reference.series, shock_free, shock)
        # Populations differ in a shock by about as much as they suffer on average.
        common = with_aftershocks(pooled, shock)
        own = with_aftershocks(np.maximum(squares, pooled), shock)
        others = None if reference is None else common * reference.variance_share[:, None] ** 0.5
    one = np.ones(len(shock_free))
    parts = [Part(constants.common, one, one, common)]
    parts.append(Part(constants.own, scales.persistent * one, scales.annual * one, own))
    if reference is not None:
        share = reference.variance_share
        parts.append(Part(constants.own, share, share, others))
    return parts


def _sparse(matrix: Array) -> csr_array:
    return csr_array(np.where(np.abs(matrix) > _NEGLIGIBLE, matrix, 0))


@dataclass(frozen=True, eq=False)
class Estimate:
    evidence: Evidence
    scales: Scales
    shock: Shock
    constants: Constants = REVISIONS[1]
    jump_factors: Array | None = None
    """By year, the variance of the target's jump as a multiple of the usual one."""

    @cached_property
    def parts(self) -> list[Part]:
        return _parts(self.evidence, self.scales, self.shock, self.constants)

    @cached_property
    def blocks(self) -> list[slice]:
        """Where each part's states are."""
        size = self.parts[0].size
        return [slice(start, start + size) for start in range(0, size * len(self.parts), size)]

    def _lasting_covariance(self, step: int) -> Array:
        """What lasts is common. A population's own excess lasts only as far as it is a jump."""
        sizes = self.parts[0].shock_sizes
        if sizes is None or self.evidence.shock_free[step]:
            return np.zeros((SIZE, SIZE))
        return self.shock.lasting_covariance(sizes[step])

    @cached_property
    def jump_covariance(self) -> Array:
        """Of the usual jump, in the states of a population's own part."""
        events = self.constants.events
        return events.covariance(self.constants.own) if events else np.zeros((STATES, STATES))

    def _innovation(self, step: int) -> Array:
        total = np.zeros((self.blocks[-1].stop,) * 2)
        for part, block in zip(self.parts, self.blocks, strict=True):
            own, process = total[block, block], part.process
            usual = process.innovation_covariance if step else process.prior_covariance
            own[:STATES, :STATES] = part.persistent_scale[step] * usual
            if part.shock_sizes is not None and part.shock_sizes[step].any():
                own[PASSING, PASSING] = self.shock.covariance(part.shock_sizes[step])
        if self.jump_factors is not None:
            factors = [self.jump_factors[step], *(p.persistent_scale[step] for p in self.parts[2:])]
            for factor, block in zip(factors, self.blocks[1:], strict=True):
                total[block, block][:STATES, :STATES] += factor * self.jump_covariance
        total[LEVEL, LEVEL] += self._lasting_covariance(step)
        return total

    @cached_property
    def _series(self) -> list[LogRates]:
        reference = self.evidence.reference
        return [self.evidence.target] + ([reference.series] if reference else [])

    def _noise(self, step: int) -> Array:
        annual = [part.annual_scale[step] * part.process.annual_covariance for part in self.parts]
        if error := self.evidence.provisional.get(int(self.evidence.years[step])):
            annual[1] = annual[1] + self.shock.covariance(np.full(SIZE, error))
        sampling = np.nan_to_num(np.concatenate([s.variance[step] for s in self._series]))
        common = np.tile(annual[0], (len(self._series),) * 2)
        return common + block_diag(*annual[1:]) + np.diag(sampling)

    @cached_property
    def design(self) -> Array:
        """From the states to the target's groups, and then the reference's."""
        count = len(self._series)
        return np.kron(np.column_stack([np.ones(count), np.eye(count)]), self.parts[0].design)

    def _prior_mean(self) -> Array:
        mean = np.zeros(self.blocks[-1].stop)
        if pace := self.constants.prior_pace:
            beyond = np.interp(AGES, list(pace), list(pace.values())) - self.evidence.long_term
            mean[DRIFT] = TREND_BASIS.T @ group_means(np.tile(beyond, (2, 1)))
        return mean

    @cached_property
    def filtered(self) -> Filtered:
        """After the last year's states come the target's log rates in each year from its origin."""
        transition = _sparse(np.asarray(block_diag(*(part.transition for part in self.parts))))
        design = _sparse(self.design)
        system = System(
            transition,
            design,
            self._innovation(0),
            self._innovation,
            self._noise,
            self._prior_mean(),
        )
        values = np.hstack([series.values for series in self._series])
        return run_filter(system, values, design[:SIZE], self.origin_step)

    @property
    def origin_step(self) -> int:
        return self.evidence.origin - int(self.evidence.years[0])

    @cached_property
    def _scores(self) -> Array:
        return self.filtered.scores()

    @cached_property
    def states(self) -> Array:
        """Given all the data, by [year, state]."""
        return self.filtered.smoothed(self._scores)

    @cached_property
    def passing(self) -> Array:
        """The target's passing excess, by [year, group]."""
        if self.evidence.shock_free.all():
            return np.zeros((len(self.evidence.years), SIZE))
        return sum((self.states[:, block][:, PASSING] for block in self.blocks[:2]), np.zeros(SIZE))

    @cached_property
    def lasting(self) -> Array:
        """What shocks have added to the target's level, by [year, group]."""
        added = [self._lasting_covariance(t) @ score[LEVEL] for t, score in enumerate(self._scores)]
        return np.cumsum(added, axis=0)

    @cached_property
    def rebound(self) -> Array:
        """By [year, group], the part of the target's own trend that is undoing its past jumps."""
        rebound = np.zeros((len(self.evidence.years), TREND_BASIS.shape[1]))
        kept = self.constants.own.trend_persistence
        for step, factor in enumerate(() if self.jump_factors is None else self.jump_factors):
            added = (
                factor * self.jump_covariance[TREND] @ self._scores[step, self.blocks[1]][:STATES]
            )
            rebound[step] = kept * rebound[step - 1] + added
        return rebound @ TREND_BASIS.T


def estimate(
    evidence: Evidence, shock: Shock = SHOCK, constants: Constants = REVISIONS[1]
) -> Estimate:
    scales, factors = variances(
        ("own", len(evidence.years)),
        lambda: own_variances(evidence.target, evidence.reference, evidence.shock_free, constants),
    )
    return Estimate(evidence, scales, shock, constants, factors)
