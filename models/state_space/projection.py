"""Paths from the filtered states: their expected course, and draws around it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, pinvh

from ..axes import AGES, Array
from ..draws import Draws
from ..forecasting.long_term import remaining_share
from .age_groups import GROUPS, SIZE
from .estimation import PASSING, Estimate, Part
from .held import variances
from .process import BROAD_PATTERN, DRIFT, LEVEL, STATES, Shock
from .shock_sizes import PERSISTENCE
from .volatility import RECENT_YEARS

# The estimated improvements hold for ten years, and have given way to the long-term rate by the
# 25th, which is when those of the ONS's projections reach their target rate.
HOLD_YEARS, CONVERGED_YEARS = 10, 25
# Directions of noise with less than this share of the largest variance are not drawn.
_LEAST_VARIANCE = 2e-3
# By then nothing is left of an aftershock.
_AFTERSHOCK_YEARS = 5


def estimated_share(years: Array) -> Array:
    return remaining_share(years - HOLD_YEARS, CONVERGED_YEARS - HOLD_YEARS)


def _square_root(covariance: Array) -> Array:
    """The symmetric root: nearly equal covariances then turn one draw into nearly equal values."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T


def _main_directions(covariance: Array) -> Array:
    """A root with fewer columns, rescaled so that every variance is kept."""
    spread = np.sqrt(np.diag(covariance))
    safe = np.where(spread > 0, spread, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(safe, safe))
    kept = values > _LEAST_VARIANCE * values[-1]
    root = vectors[:, kept] * np.sqrt(values[kept])
    # Eigenvectors have no sign of their own, and the libraries' choice may vary.
    root *= np.where(np.linspace(1, 2, len(root)) ** 3 @ root < 0, -1, 1)
    return root * (spread / np.maximum(np.linalg.norm(root, axis=1), 1e-300))[:, None]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How the departures of one part go on. Noise is a matrix times standard normals."""

    transition: Array
    design: Array
    innovation: Array
    annual: Array
    aftershock: Array
    """In the last year of data; it fades from there."""
    aftershock_decay: float

    @classmethod
    def of(cls, part: Part, shock: Shock) -> "Dynamics":
        process, sizes = part.process, part.shock_sizes
        innovation = _main_directions(process.innovation_covariance)
        aftershock = np.zeros((part.size, 0))
        if sizes is not None:
            root = sizes[-1][:, None] * _main_directions(shock.covariance(np.ones(SIZE)))
            aftershock = np.vstack([np.zeros((STATES, root.shape[1])), root])
        matrices = (
            part.transition,
            part.design,
            np.pad(innovation, ((0, part.size - STATES), (0, 0)))
            * part.persistent_scale[-1] ** 0.5,
            _main_directions(process.annual_covariance) * part.annual_scale[-1] ** 0.5,
            aftershock,
        )
        single = (matrix.astype(np.float32) for matrix in matrices)
        return cls(*single, aftershock_decay=shock.aftershock)


@dataclass(frozen=True, eq=False)
class Jumps:
    """A population's future jumps are as frequent and as large as those of its recent past."""

    root: Array
    """Times standard normals, the usual jump in the states of its own part."""
    sizes: Array
    """Each recent year's multiple of that. A future year takes any one of them."""

    @classmethod
    def of(cls, estimate: Estimate) -> "Jumps | None":
        events, factors = estimate.constants.events, estimate.jump_factors
        if events is None or factors is None:
            return None
        root = events.loading(estimate.constants.own) @ _main_directions(events.jump.covariance)
        root = np.pad(root, ((0, estimate.parts[1].size - STATES), (0, 0)))
        sizes = np.sqrt(factors[: estimate.origin_step + 1][-RECENT_YEARS:])
        return cls(root.astype(np.float32), sizes.astype(np.float32))

    def draw(self, draws: Draws, year: int, count: int) -> Array:
        """By [state, path]."""
        normals = draws.own(f"jump@{year}").standard_normal((count, self.root.shape[1]), np.float32)
        place = draws.own(f"jump size@{year}").random(count) * len(self.sizes)
        return self.root @ normals.T * np.sort(self.sizes)[place.astype(int)]


@dataclass(frozen=True, eq=False)
class Turn:
    """In some year a population may start to close its lag behind the pool, or to double it."""

    lag: Array
    """By group, how far its log rates are above those of its reference."""
    chance: float
    years: float

    @classmethod
    def of(cls, estimate: Estimate) -> "Turn | None":
        events = estimate.constants.events
        if events is None or len(estimate.parts) < 3:
            return None
        own, others = (estimate.states[-1, block][LEVEL] for block in estimate.blocks[1:])
        lag = (BROAD_PATTERN @ (own - others)).clip(0, events.largest_turn)
        return cls(lag.astype(np.float32), events.turn_chance, events.turn_years)

    def draw(self, draws: Draws, horizon: int, count: int) -> Array:
        """By [year ahead, path], the share of the lag that has been added."""
        start, side = draws.own("turn").random((count, 2)).T
        waited = np.floor(np.log1p(-start) / np.log1p(-self.chance))
        elapsed = (np.arange(horizon + 1)[:, None] - waited).clip(0)
        return (np.sign(side - 0.5) * -np.expm1(-elapsed / self.years)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Projection:
    origin: int
    last_year: int
    """The last year that any population has. Paths up to it are conditional on the others."""
    shape: Array
    long_term: Array
    to_ages: Array
    expected: Array
    """Departures from the long-term line by [year from the origin, group], until they settle."""
    shared_error: Array
    own_error: Array
    """With `shared_error`, a root of the covariance of both parts' states and the known years."""
    common: Dynamics
    own: Dynamics
    jumps: Jumps | None = None
    turn: Turn | None = None

    def _departures(self, horizon: int, draws: Draws, count: int) -> Array:
        """By [year, group, path], with mean zero."""

        def noise(root: Array, label: str, year: int, shared: bool) -> Array:
            stream = (draws.shared if shared else draws.own)(f"{label}@{year}")
            return root @ stream.standard_normal((count, root.shape[1]), dtype=np.float32).T

        errors = noise(self.shared_error, "state", self.last_year, True)
        errors += noise(self.own_error, "state", self.last_year, False)
        size, lag = len(self.common.transition), self.last_year - self.origin
        departures = np.zeros((max(horizon, lag) + 1, SIZE, count), dtype=np.float32)
        departures[: lag + 1] = errors[2 * size :].reshape(lag + 1, SIZE, count)
        shares = estimated_share(np.arange(horizon + 1)).astype(np.float32)
        for part, shared, state in (
            (self.common, True, errors[:size]),
            (self.own, False, errors[size : 2 * size]),
        ):
            drift, level = state[DRIFT].copy(), part.design @ state
            for step in range(1, horizon + 1):
                year, ahead = self.origin + step, step - lag
                if ahead > 0:
                    if shared:  # in the far future the long-term rate stands in its place
                        state[DRIFT] = drift * shares[ahead]
                    before = state
                    state = part.transition @ state + noise(part.innovation, "trend", year, shared)
                    if self.jumps is not None and not shared:
                        state += self.jumps.draw(draws, year, count)
                    if ahead <= _AFTERSHOCK_YEARS:
                        state += part.aftershock_decay**ahead * noise(
                            part.aftershock, "shock", year, shared
                        )
                    change = (part.design @ (state - before)).reshape(2, GROUPS, count)
                    if shared:  # that rate is the same for both sexes, whatever it turns out to be
                        change += (1 - shares[ahead]) * (change.mean(0) - change)
                    level += change.reshape(SIZE, count)
                    departures[step] += level
                departures[step] += noise(part.annual, "annual", year, shared)
        if self.turn is not None and horizon:
            shares = self.turn.draw(draws, horizon, count)
            departures[: horizon + 1] += self.turn.lag[:, None] * shares[:, None]
        return departures[: horizon + 1]

    def central(self, horizon: int) -> Array:
        """The mean and median log rates, by [sex, year, age] from the origin on."""
        steps = np.arange(horizon + 1)
        expected = self.expected[steps.clip(max=len(self.expected) - 1)].reshape(-1, 2, GROUPS)
        line = self.shape[:, None] - self.long_term * steps[:, None]
        return line + np.einsum("sag,ysg->sya", self.to_ages, expected)

    def simulate(self, horizon: int, draws: Draws) -> Array:
        """Paths come in mirrored pairs, so that their centre has no simulation error."""
        work = ("departures", id(self.own_error), horizon, draws)
        half = variances(work, lambda: self._departures(horizon, draws, (draws.paths + 1) // 2))
        departures = np.stack([half, -half], axis=-1).reshape(horizon + 1, 2, GROUPS, -1)
        log_mx = np.empty((draws.paths, 2, horizon + 1, len(AGES)), dtype=np.float32, order="F")
        to_ages, central = self.to_ages.astype(np.float32), self.central(horizon).astype(np.float32)
        for step in range(horizon + 1):
            by_age = to_ages @ departures[step, ..., : draws.paths] + central[:, step, :, None]
            log_mx[:, :, step] = by_age.transpose(2, 0, 1)
        return log_mx


def _expected(estimate: Estimate) -> Array:
    """Less the passing excess at the origin and what is left of it, which `Forecaster` adds."""
    parts, end = estimate.parts[:2], estimate.blocks[1].stop
    transition = block_diag(*(part.transition for part in parts))
    known = estimate.filtered.mean[estimate.blocks[-1].stop :].reshape(-1, SIZE)
    state, design = estimate.filtered.mean[:end], estimate.design[:SIZE, :end]
    future = [known[-1]]
    for share in estimated_share(np.arange(1, CONVERGED_YEARS + 1)):
        change = transition @ state - state
        future.append(future[-1] + share * design @ change)
        state = state + change
    expected = np.vstack([known, future[1:]])
    fading = PERSISTENCE ** np.arange(len(expected))
    return expected - np.outer(fading, estimate.passing[estimate.origin_step])


def passing_error(estimate: Estimate) -> Array:
    """A root of the covariance of the target's passing excess in the last year."""
    common, own = (np.arange(block.start, block.stop)[PASSING] for block in estimate.blocks[:2])
    rows = estimate.filtered.covariance[common] + estimate.filtered.covariance[own]
    return _square_root(rows[:, common] + rows[:, own])


def _errors(estimate: Estimate) -> tuple[Array, Array, Dynamics, Dynamics]:
    size = estimate.parts[0].size
    total = len(estimate.filtered.mean)
    kept = np.r_[: 2 * size, estimate.blocks[-1].stop : total]
    covariance = estimate.filtered.covariance[np.ix_(kept, kept)]
    # What is unknown about the common improvements is unknown for every population alike.
    shared = np.r_[SIZE:STATES, PASSING.start : size]
    spread = np.sqrt(np.diag(covariance)[shared].clip(1e-300))
    root = _square_root(covariance[np.ix_(shared, shared)] / np.outer(spread, spread))
    shared_error = covariance[:, shared] / spread @ pinvh(root, atol=1e-5)
    own_error = _square_root(covariance - shared_error @ shared_error.T)
    common, own = (Dynamics.of(part, estimate.shock) for part in estimate.parts[:2])
    return shared_error.astype(np.float32), own_error.astype(np.float32), common, own


def project(estimate: Estimate) -> Projection:
    evidence = estimate.evidence
    return Projection(
        evidence.origin,
        int(evidence.years[-1]),
        evidence.shape,
        evidence.long_term,
        evidence.to_ages,
        _expected(estimate),
        *variances(("errors", id(estimate.filtered.covariance)), lambda: _errors(estimate)),
        jumps=Jumps.of(estimate),
        turn=Turn.of(estimate),
    )
