"""Estimate the constants of the default model, and print them beside those in use.

    python -m benchmarks.derive_constants --hmd HMD --more-hmd MORE --others FILE

No year after 1989 is read, so the published backtests score none of these choices. The shock's
constants leave out 1918, which `benchmarks.shock_checks` keeps as a test. Each part takes the
other constants as they are in use. All four take about five minutes.
"""

import argparse
import math
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit, logsumexp

from farr.models.axes import AGES, Array
from farr.models.forecasting.long_term import LONG_TERM_RATE, long_term_improvement
from farr.models.mortality import Mortality
from farr.models.state_space import constants
from farr.models.state_space.age_groups import (
    SIZE,
    STARTS,
    LogRates,
    group_means,
    grouped_log_rates,
)
from farr.models.state_space.estimation import Evidence, estimate, gather_evidence
from farr.models.state_space.process import STATES, Innovation, Process, Shock
from farr.models.state_space.reference import band_changes, distance, reference_series
from farr.models.state_space.shock_sizes import excess_squares
from farr.models.state_space.volatility import log_prior, scale_log_likelihoods
from farr.warehouse.sources.counts import read_hmd

jax.config.update("jax_enable_x64", True)

Data = dict[str, Mortality]
FIRST_YEAR, LAST_YEAR = 1950, 1989
# Belarus, Russia and Ukraine are backtested from this year on.
FIRST_CRISIS_ORIGIN = 1984
# The counts of populations outside the pool are derived, and are read up to this age or 90.
UNRELIABLE_FROM = {"GBR_NIR": 80, "NZL_MA": 80}
LONG_TERM = long_term_improvement(LONG_TERM_RATE)
# The wars and influenza pandemics between 1922 and 1989, and whom they struck.
_WAR = tuple(range(1940, 1946))
PAST_SHOCKS = {
    "ESP": (tuple(range(1936, 1943)),),
    "FIN": ((1939, *_WAR), (1957,)),
    "NOR": (_WAR, (1969, 1970)),
    "JPN": ((1957,),),
    "USA": ((1957, 1958), (1968, 1969)),
    **dict.fromkeys(("BEL", "FRATNP", "GBR_NP", "ITA", "NLD"), (_WAR, (1968, 1969, 1970))),
}
_YEARS_BEFORE, _YEARS_AFTER = 14, 8
# Round figures: the centre of a prior that is one unit wide in logs or logits.
PRIOR = Process(
    level=Innovation((0.02, 0.01, 0.01, 0.01), 30, 0.8),
    trend=Innovation((0.003, 0.002, 0.002, 0.002), 30, 0.75),
    cohort=Innovation((0.002, 0.002, 0.002, 0.002), 12, 0.75),
    annual=Innovation((0.02, 0.02, 0.02, 0.02), 30, 0.9),
    drift=Innovation((0.01, 0.005, 0.005, 0.005), 30, 0.75),
    trend_persistence=0.92,
    cohort_persistence=0.95,
    reversion=0.0,
    overdispersion=0.007,
    drift_persistence=0.96,
    first_gap=Innovation((0.15, 0.15, 0.1, 0.05), 20, 0.75),
    old_age_retention=0.9,
    pattern_reversion=0.03,
)
PRIOR_JUMP = Innovation((0.005, 0.005, 0.005, 0.005), 40, 0.9)
IN_USE = constants.REVISIONS[2]
_EITHER = ("level", "trend", "cohort", "annual", "drift", "overdispersion")
_EITHER += ("trend_persistence", "cohort_persistence", "old_age_retention")
_OWN_ONLY = ("first_gap", "drift_persistence", "pattern_reversion", "jump")
Values = dict[str, Innovation | float]


class Sample(NamedTuple):
    """Log rates by [year, group], and their variances as multiples of the process's."""

    values: Array
    variance: Array
    persistent: float
    annual: float
    jumps: Array
    """Into each next year."""

    @classmethod
    def of(cls, rates: LogRates, persistent: float, annual: float, jumps: Array) -> "Sample":
        variance = np.where(np.isfinite(rates.values), rates.variance, 1e6)
        return cls(np.nan_to_num(rates.values), variance, persistent, annual, np.roll(jumps, -1))


def _unconstrained(values: Values) -> Array:
    """Spreads in logs. The rest are shares, and go in logits."""
    return np.hstack(
        [
            [*np.log([*v.spread, v.age_range]), logit(v.sex_correlation)]
            if isinstance(v, Innovation)
            else logit(v)
            for v in values.values()
        ]
    )


def _constrained(vector: Array, like: Values) -> Values:
    numbers = iter(vector.tolist())

    def innovation() -> Innovation:
        *spread, age_range = (math.exp(next(numbers)) for _ in range(5))
        return Innovation(tuple(spread), age_range, float(expit(next(numbers))))

    return {
        name: innovation() if isinstance(value, Innovation) else float(expit(next(numbers)))
        for name, value in like.items()
    }


def _matrices(process: Process, jump: Innovation) -> tuple[Array, ...]:
    names = ("innovation", "annual", "prior")
    covariances = (getattr(process, f"{name}_covariance") for name in names)
    return process.transition, *covariances, replace(IN_USE.events, jump=jump).covariance(process)


@jax.jit
@jax.value_and_grad
def _deviance(matrices: tuple[Array, ...], sample: Sample) -> Array:
    """Minus the log likelihood, by a Kalman filter that JAX can differentiate."""
    transition, innovation, annual, prior, jump = matrices

    def step(state: tuple[Array, Array], year: tuple[Array, Array, Array]) -> tuple:
        (mean, covariance), (seen, noise, factor) = state, year
        spread = covariance[:SIZE, :SIZE] + sample.annual * annual + jnp.diag(noise)
        root = jnp.linalg.cholesky(spread)
        both = jnp.column_stack([covariance[:SIZE], seen - mean[:SIZE]])
        whitened = jax.scipy.linalg.solve_triangular(root, both, lower=True)
        gain, errors = whitened[:, :-1], whitened[:, -1]
        covariance = transition @ (covariance - gain.T @ gain) @ transition.T
        covariance += sample.persistent * innovation + factor * jump
        loss = jnp.log(jnp.diag(root)).sum() + errors @ errors / 2
        return (transition @ (mean + errors @ gain), covariance), loss

    start = (jnp.zeros(STATES), sample.persistent * prior)
    return jax.lax.scan(step, start, (sample.values, sample.variance, sample.jumps))[1].sum()


def fit_process(samples: list[Sample], *, common: bool) -> tuple[Process, Innovation]:
    """The posterior mode of a process and its jump, searched for from the values in use."""
    in_use, free = (IN_USE.common, _EITHER) if common else (IN_USE.own, _EITHER + _OWN_ONLY)
    like, centre = (
        {name: jump if name == "jump" else getattr(process, name) for name in free}
        for process, jump in ((in_use, IN_USE.events.jump), (PRIOR, PRIOR_JUMP))
    )
    start, unit, step = _unconstrained(like), 0.3 / len(samples) ** 0.4, 1e-6

    def model(vector: Array) -> tuple[Process, Innovation]:
        values = _constrained(vector, like)
        if common:  # the sexes do not drift apart for good
            values["drift"] = replace(values["drift"], sex_correlation=in_use.drift.sex_correlation)
        jump = values.pop("jump", PRIOR_JUMP)
        return replace(in_use, **values), jump

    def objective(steps: Array) -> tuple[float, Array]:
        vector = start + unit * steps
        away, matrices = vector - _unconstrained(centre), _matrices(*model(vector))
        results = [_deviance(matrices, sample) for sample in samples]
        loss, slopes = reduce(lambda a, b: jax.tree.map(np.add, a, b), results)
        gradient = away.copy()
        for i, direction in enumerate(np.eye(len(away))):
            changes = zip(
                _matrices(*model(vector + step * direction)), matrices, slopes, strict=True
            )
            gradient[i] += sum(np.vdot(new - old, slope) for new, old, slope in changes) / step
        return float(loss) + away @ away / 2, unit * gradient

    options = {"ftol": 1e-6, "maxcor": 30}
    best = minimize(objective, 0 * start, jac=True, method="L-BFGS-B", options=options)
    return model(start + unit * best.x)


def _evidence(target: Mortality, pool: Data) -> Evidence:
    others = {code: data.window(FIRST_YEAR) for code, data in pool.items()}
    others.pop(target.population, None)
    return gather_evidence(target.window(FIRST_YEAR), others, (), LONG_TERM, prefer_steady=True)


def derive_common(pool: Data, _: Data) -> dict[str, tuple[object, object]]:
    """From the mean of the pool, less the pace that is expected of it."""
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    rates = [grouped_log_rates(data.window(FIRST_YEAR), years) for data in pool.values()]
    mean = reference_series(rates, np.ones(len(rates)), years > 0).series
    pace = np.interp(AGES, *zip(*IN_USE.prior_pace.items(), strict=True))
    values = mean.values + np.outer(years - FIRST_YEAR, group_means(np.tile(pace, (2, 1))))
    sample = Sample.of(LogRates(values - values[0], mean.variance), 1.0, 1.0, 0.0 * years)
    return {"common": (fit_process([sample], common=True)[0], IN_USE.common)}


def derive_own(pool: Data, further: Data) -> dict[str, tuple[object, object]]:
    """From each population's gap to its reference, given its scales and jumps as now estimated."""
    samples = []
    for code, data in (pool | further).items():
        found = estimate(_evidence(data, pool), constants=IN_USE)
        target, reference = found.evidence.target, found.evidence.reference
        gap, share = target.values - reference.series.values, float(reference.variance_share.mean())
        if code in further:
            gap[:, np.tile(UNRELIABLE_FROM.get(code, 90) <= STARTS, 2)] = np.nan
        scales = (found.scales.persistent + share, found.scales.annual + share)
        rates = LogRates(gap, target.variance + reference.series.variance)
        samples.append(Sample.of(rates, *scales, found.jump_factors + share))
    own, jump = fit_process(samples, common=False)
    return {"own": (own, IN_USE.own), "jump": (jump, IN_USE.events.jump)}


def derive_spreads(pool: Data, further: Data) -> dict[str, tuple[object, object]]:
    """Both revisions have those of revision 1. The scales' spread is by marginal likelihood."""
    everyone = {code: data.window(1960) for code, data in (pool | further).items()}
    evidence = {
        code: gather_evidence(data, {c: d for c, d in everyone.items() if c != code}, (), LONG_TERM)
        for code, data in everyone.items()
    }
    changes = [band_changes(evidence[code].target, evidence[code].shock_free) for code in pool]
    typical, processes = constants.TYPICAL_DISTANCE, (constants.COMMON, constants.OWN)
    distances = [distance(a, b, typical) for a in changes for b in changes if a is not b]
    likelihoods = np.array(
        [
            scale_log_likelihoods(e.target, e.reference, e.shock_free, *processes)
            for e in evidence.values()
        ]
    )

    def loss(spread: float) -> float:
        prior = log_prior(spread)
        return -logsumexp(likelihoods + prior - logsumexp(prior), axis=1).sum()

    return {
        "TYPICAL_DISTANCE": (float(np.median(distances)), typical),
        "SCALE_SPREAD": (float(minimize_scalar(loss, bounds=(0.1, 3)).x), constants.SCALE_SPREAD),
    }


def derive_shock(populations: Data, _: Data) -> dict[str, tuple[object, object]]:
    """By maximum likelihood over `PAST_SHOCKS`, each population on its own."""
    events = []
    for code, shocks in PAST_SHOCKS.items():
        for years in shocks:
            data = populations[code].window(years[0] - _YEARS_BEFORE, years[-1] + _YEARS_AFTER)
            events.append(estimate(gather_evidence(data, {}, years, LONG_TERM)))
    squares = [
        excess_squares(e.target, e.shock_free, constants.SHOCK)[~e.shock_free].mean()
        for e in (event.evidence for event in events)
    ]
    size = float(np.sqrt(np.mean(squares)))

    def shock(values: Array) -> Shock:
        correlation, aftershock, lasting = expit(values[1:]).tolist()
        largest = constants.SHOCK.largest_lasting
        return Shock(size, float(np.exp(values[0])), correlation, aftershock, lasting, largest)

    def loss(values: Array) -> float:
        return -sum(replace(e, shock=shock(values)).filtered.log_likelihood for e in events)

    start = np.array([np.log(12), logit(0.8), logit(0.3), logit(0.01)])
    simplex = start + np.vstack([np.zeros(4), 0.5 * np.eye(4)])
    options = {"xatol": 0.5, "fatol": 0.1, "initial_simplex": simplex}
    best = minimize(loss, start, method="Nelder-Mead", options=options)
    return {"SHOCK": (shock(best.x), constants.SHOCK)}


def _rounded(value: object) -> str:
    if value is None:
        return "None"
    if isinstance(value, float):
        return repr(float(f"{value:.3g}"))
    if isinstance(value, tuple):
        return f"({', '.join(map(_rounded, value))})"
    names = value.__dataclass_fields__
    parts = [f"{name}={_rounded(getattr(value, name))}" for name in names]
    if isinstance(value, Innovation):
        parts = [part.partition("=")[2] for part in parts]
    return f"{type(value).__name__}({', '.join(parts)})"


def main() -> None:
    parts = {
        "common": derive_common,
        "own": derive_own,
        "spreads": derive_spreads,
        "shock": derive_shock,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True, help="The 21 populations")
    parser.add_argument("--more-hmd", type=Path, required=True, help="Belarus, Russia and Ukraine")
    parser.add_argument(
        "--others", type=Path, help="East Germany, Scotland, Northern Ireland and the Maori"
    )
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()

    def read(path: Path | None, last_year: int = LAST_YEAR) -> Data:
        return {
            c: d.window(last_year=last_year) for c, d in (read_hmd(path) if path else {}).items()
        }

    pool = read(arguments.hmd)
    for part in arguments.parts:
        further = read(arguments.more_hmd)
        if part == "own":
            further = read(arguments.more_hmd, FIRST_CRISIS_ORIGIN) | read(arguments.others)
        for name, (value, in_use) in parts[part](pool, further).items():
            print(f"{name} = {_rounded(value)}\n# in use: {_rounded(in_use)}", flush=True)


if __name__ == "__main__":
    main()
