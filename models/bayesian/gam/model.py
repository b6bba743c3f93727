"""Hilton, Dodd, Forster and Smith (2018): negative binomial deaths, with

    log m(x, t) = a(x) + b(x) t + cohort(t - x) + period(t)

where a, b and the cohort effect are Bayesian P-splines and the period effect is a random walk.
Infants have their own line, and the old a logistic curve (surface.py). The priors are in
program.py, the stacking over transition ages in stack.py, and the paths in forecast.py.

Hilton, J., Dodd, E., Forster, J. J. and Smith, P. W. F. (2018). Projecting UK mortality by using
    Bayesian generalized additive models. Journal of the Royal Statistical Society, Series C.

>>> result = farr.forecast(data, "SYNTH_NORTH", "bayesian_gam", transition_ages=[91, 93])
"""

from dataclasses import fields

import numpy as np

from ...axes import SEXES, Array
from ...contract import FitReport, Model, Parameter, Training
from ...time_series import observed_steps
from .forecast import GamFit
from .likelihood import Cells, build_cells
from .pool import pool_sites
from .report import (
    stack_diagnostics,
    stack_parameters,
    stack_replications,
    stack_traces,
    term_parameters,
)
from .settings import GamSettings
from .stack import Stack, fit_stack
from .surface import Terms, build_terms, period_covariance


def _fit_stacks(data: Training, settings: GamSettings) -> dict[str | None, Stack]:
    """By sex, or under None for both together."""
    target = data.target
    cells = build_cells(target, data.filled_years, settings.dropped_cohorts)
    if settings.sexes == "joint":
        return {None: fit_stack(target.years, cells, settings, (data.seed,), target.population)}
    return {
        sex: fit_stack(
            target.years,
            Cells(*(values[s : s + 1] for values in cells)),
            settings,
            (data.seed, s + 1),
            f"{target.population} {sex}s",
        )
        for s, sex in enumerate(SEXES)
    }


def _covariance(pools: list[dict[str, Array]], terms: Terms, data: Training) -> Array:
    """Separate fits say nothing of the correlation, so it is read from their period effects."""
    if len(pools) == 1:
        return period_covariance(pools[0])
    steps = np.diff(terms.period.mean(0))[:, observed_steps(data.target.years, data.filled_years)]
    correlation = np.clip(np.corrcoef(steps)[0, 1], -0.999, 0.999)
    spread = np.concatenate([pool["period_sd"] for pool in pools], axis=1)
    return spread[:, :, None] * spread[:, None] * np.array([[1, correlation], [correlation, 1]])


def fit(data: Training, settings: GamSettings) -> GamFit:
    years, stacks = data.target.years, _fit_stacks(data, settings)
    random = np.random.default_rng(data.seed % 2**64)
    pools = [pool_sites(stack, random) for stack in stacks.values()]
    first = next(iter(stacks.values())).weighted[0][1]

    def by_sex(name: str) -> Array:
        return np.concatenate([pool[name] for pool in pools], axis=1)

    parts = [build_terms(pool, first.design) for pool in pools]
    terms = Terms(*(np.concatenate([getattr(p, f.name) for p in parts], 1) for f in fields(Terms)))
    transition = np.stack([pools[0]["transition"], pools[-1]["transition"]], axis=1)
    covariance = _covariance(pools, terms, data)
    period_sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    scalars = {
        "log_dispersion": -2 * np.log(by_sex("overdispersion")),
        "asymptote": np.exp(terms.old[..., 4]),
        "period_sd": period_sd,
        "cohort_sd": by_sex("cohort_sd"),
    }
    fitted = np.concatenate(
        [np.sum([w * c.fitted_log_mx for w, c in s.weighted], axis=0) for s in stacks.values()]
    )
    report = FitReport(
        (
            *(p for sex, stack in stacks.items() for p in stack_parameters(stack, sex)),
            *term_parameters(terms, scalars, years, int(transition.min()), settings),
            Parameter("sex_correlation", (covariance[:, 0, 1] / period_sd.prod(-1)).mean()),
        ),
        tuple(d for sex, stack in stacks.items() for d in stack_diagnostics(stack, sex)),
        fitted,
        {k: v for sex, stack in stacks.items() for k, v in stack_traces(stack, sex).items()},
        first.posterior.method,
        tuple(r for sex, s in stacks.items() for r in stack_replications(s, sex, data)),
    )
    kept = terms.age, terms.improvement, terms.old, terms.cohort, terms.period[..., -1:]
    stored = Terms(*(values.astype(np.float32) for values in kept))
    root = np.linalg.cholesky(covariance + 1e-14 * np.eye(2))
    return GamFit(years, settings, stored, transition, scalars["cohort_sd"], root, report)


MODEL = Model(
    "bayesian_gam",
    "Bayesian P-splines of age, improvement and cohort, stacked (Hilton et al. 2018)",
    GamSettings,
    fit,
    min_years=15,
    backtest_settings={"method": "laplace", "draws": 125},
)
