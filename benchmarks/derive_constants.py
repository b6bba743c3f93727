"""Estimate the constants of the default model, and print them beside those in use.

    python -m benchmarks.derive_constants --hmd HMD [--more-hmd HMD] [--parts shock ...]

No year after 1989 is read, so the published backtests score none of these choices. The shock's
constants leave out 1918, which `benchmarks.default_checks` keeps as a test. Each part starts from
the constants in use for the parts before it. All three take about five minutes.
"""

import argparse
from dataclasses import replace
from functools import reduce
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit, logsumexp

from farr.models.axes import Array
from farr.models.forecasting.long_term import LONG_TERM_RATE, long_term_improvement
from farr.models.mortality import Mortality
from farr.models.state_space import constants
from farr.models.state_space.age_groups import SIZE, Series
from farr.models.state_space.estimation import Evidence, estimate, gather_evidence
from farr.models.state_space.process import STATES, Innovation, Process, Shock
from farr.models.state_space.reference import band_changes, distance, reference_series
from farr.models.state_space.shock_sizes import excess_squares
from farr.models.state_space.volatility import log_prior, scale_log_likelihoods
from farr.warehouse.sources.counts import read_hmd

jax.config.update("jax_enable_x64", True)

FIRST_YEAR, LAST_YEAR = 1960, 1989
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
# Round figures: where the search starts, and the centre of a prior one unit wide in logs or logits.
START = Process(
    level=Innovation((0.02, 0.01, 0.01, 0.01), 30, 0.8),
    trend=Innovation((0.003, 0.002, 0.002, 0.002), 30, 0.75),
    cohort=Innovation((0.002, 0.002, 0.002, 0.002), 12, 0.75),
    annual=Innovation((0.02, 0.02, 0.02, 0.02), 30, 0.9),
    drift=Innovation((0.01, 0.005, 0.005, 0.005), 30, 0.75),
    trend_persistence=0.92,
    cohort_persistence=0.95,
    reversion=0.03,
    overdispersion=0.007,
)
_NOISES = ("level", "trend", "cohort", "annual", "drift")
Sample = tuple[Series, float]
"""A series, and its variance as a multiple of the process's."""


def _unconstrained(process: Process) -> Array:
    noises = [getattr(process, name) for name in _NOISES]
    parts = [[*np.log([*n.spread, n.age_range]), logit(n.sex_correlation)] for n in noises]
    persistence = logit([process.trend_persistence, process.cohort_persistence])
    return np.r_[np.ravel(parts), persistence, np.log([process.reversion, process.overdispersion])]


def _process(values: Array, reverts: bool) -> Process:
    noises = [
        Innovation(tuple(np.exp(row[:4]).tolist()), float(np.exp(row[4])), float(expit(row[5])))
        for row in values[:-4].reshape(len(_NOISES), -1)
    ]
    reversion, overdispersion = np.exp(values[-2:]).tolist()
    return Process(*noises, *expit(values[-4:-2]).tolist(), reversion * reverts, overdispersion)


def _matrices(process: Process) -> tuple[Array, ...]:
    names = ("innovation", "annual", "prior")
    return process.transition, *(getattr(process, f"{name}_covariance") for name in names)


@jax.jit
@jax.value_and_grad
def _deviance(matrices: tuple[Array, ...], values: Array, variance: Array, scale: float) -> Array:
    """Minus the log likelihood, by a Kalman filter that JAX can differentiate."""
    transition, innovation, annual, prior = matrices

    def step(state: tuple[Array, Array], year: tuple[Array, Array]) -> tuple:
        (mean, covariance), (seen, noise) = state, year
        root = jnp.linalg.cholesky(covariance[:SIZE, :SIZE] + scale * annual + jnp.diag(noise))
        both = jnp.column_stack([covariance[:SIZE], seen - mean[:SIZE]])
        whitened = jax.scipy.linalg.solve_triangular(root, both, lower=True)
        gain, errors = whitened[:, :-1], whitened[:, -1]
        covariance = transition @ (covariance - gain.T @ gain) @ transition.T + scale * innovation
        loss = jnp.log(jnp.diag(root)).sum() + errors @ errors / 2
        return (transition @ (mean + errors @ gain), covariance), loss

    return jax.lax.scan(step, (jnp.zeros(STATES), scale * prior), (values, variance))[1].sum()


def fit_process(samples: list[Sample], *, reverts: bool) -> Process:
    """The posterior mode."""
    data = [
        (np.nan_to_num(s.values), np.where(np.isfinite(s.values), s.variance, 1e6), scale)
        for s, scale in samples
    ]
    start, unit, step = _unconstrained(START), 0.3 / len(samples) ** 0.4, 1e-6

    def objective(steps: Array) -> tuple[float, Array]:
        away = unit * steps
        matrices = _matrices(_process(start + away, reverts))
        results = [_deviance(matrices, *sample) for sample in data]
        loss, slopes = reduce(lambda a, b: jax.tree.map(np.add, a, b), results)
        gradient = away.copy()
        for i, direction in enumerate(np.eye(len(away))):
            moved = _matrices(_process(start + away + step * direction, reverts))
            changes = zip(moved, matrices, slopes, strict=True)
            gradient[i] += sum(np.vdot(new - old, slope) for new, old, slope in changes) / step
        return float(loss) + away @ away / 2, unit * gradient

    options = {"ftol": 2e-7, "maxcor": 30}
    best = minimize(objective, 0 * start, jac=True, method="L-BFGS-B", options=options)
    return _process(start + unit * best.x, reverts)


def pooled_evidence(populations: dict[str, Mortality]) -> list[Evidence]:
    cut = {code: data.window(FIRST_YEAR, LAST_YEAR) for code, data in populations.items()}
    return [
        gather_evidence(data, {c: d for c, d in cut.items() if c != code}, (), LONG_TERM)
        for code, data in cut.items()
    ]


def derive_processes(populations: dict[str, Mortality]) -> dict[str, object]:
    """The common part from the mean of all populations, and the own part from each one's gap."""
    evidence = pooled_evidence(populations)
    calm = evidence[0].calm
    changes = [band_changes(e.target, calm) for e in evidence]
    typical = constants.TYPICAL_DISTANCE
    distances = [distance(a, b, typical) for a in changes for b in changes if a is not b]
    mean = reference_series([e.target for e in evidence], np.ones(len(evidence)), calm).series
    gaps = [
        (
            Series(e.target.values - r.series.values, e.target.variance + r.series.variance),
            1 + float(r.variance_share.mean()),
        )
        for e in evidence
        if (r := e.reference)
    ]
    return {
        "TYPICAL_DISTANCE": float(np.median(distances)),
        "COMMON": fit_process([(mean, 1.0)], reverts=False),
        "OWN": fit_process(gaps, reverts=True),
    }


def derive_scale_spread(populations: dict[str, Mortality]) -> dict[str, object]:
    """By marginal likelihood."""
    likelihoods = np.array(
        [
            scale_log_likelihoods(e.target, e.reference, e.calm, constants.COMMON, constants.OWN)
            for e in pooled_evidence(populations)
        ]
    )

    def loss(spread: float) -> float:
        prior = log_prior(spread)
        return -logsumexp(likelihoods + prior - logsumexp(prior), axis=1).sum()

    return {"SCALE_SPREAD": float(minimize_scalar(loss, bounds=(0.1, 3)).x)}


def derive_shock(populations: dict[str, Mortality]) -> dict[str, object]:
    """By maximum likelihood over `PAST_SHOCKS`, each population on its own."""
    events = []
    for code, shocks in PAST_SHOCKS.items():
        for years in shocks:
            data = populations[code].window(years[0] - _YEARS_BEFORE, years[-1] + _YEARS_AFTER)
            events.append(estimate(gather_evidence(data, {}, years, LONG_TERM)))
    squares = [
        excess_squares(e.target, e.calm, constants.SHOCK)[~e.calm].mean()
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
    return {"SHOCK": shock(minimize(loss, start, method="Nelder-Mead", options=options).x)}


def _rounded(value: object) -> str:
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
    parts = {"processes": derive_processes, "scales": derive_scale_spread, "shock": derive_shock}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", type=Path, required=True, help="The 21 populations")
    parser.add_argument("--more-hmd", type=Path, help="Belarus, Russia and Ukraine, for the scales")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    populations = read_hmd(arguments.hmd)
    more = read_hmd(arguments.more_hmd) if arguments.more_hmd else {}
    for part in arguments.parts:
        used = populations | more if part == "scales" else populations
        cut = {code: data.window(last_year=LAST_YEAR) for code, data in used.items()}
        for name, value in parts[part](cut).items():
            print(f"{name} = {_rounded(value)}", flush=True)
            print(f"# in use: {_rounded(getattr(constants, name))}", flush=True)


if __name__ == "__main__":
    main()
