"""Posterior means, stacking weights and checks of a fitted stack."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...axes import AGES, OPEN_AGE, SEXES, Array
from ...contract import Diagnostic, Parameter, Replication, Training
from ..sampling import worst_diagnostics
from ..sampling.checks import MAX_PARETO_K, check
from ..sampling.predictive import REPLICATED_AGES, replication
from .design import cohort_splines
from .settings import GamSettings
from .stack import Stack
from .surface import Terms, build_terms, log_rates

_MOST_DOUBTFUL_SHARE = 0.01
_LARGEST_COHORT_SD = 0.3
_REPLICATES = 400


def stack_parameters(stack: Stack, sex: str | None) -> tuple[Parameter, ...]:
    ages = tuple(component.transition for component in stack.components)
    looic = np.array([-2 * component.loo.sum() for component in stack.components])
    return (
        Parameter("stacking_weight", stack.weights, sex, "age", ages),
        Parameter("looic", looic, sex, "age", ages),
    )


def stack_diagnostics(stack: Stack, sex: str | None) -> tuple[Diagnostic, ...]:
    """The worst over the transition ages that carry weight."""
    components = [component for _, component in stack.weighted]
    share = max(c.doubtful_cells / len(c.loo) for c in components)
    problem = (
        f"Pareto k is above {MAX_PARETO_K} when {share:.1%} of the cells are left out, so the "
        "stacking weights are uncertain. Raise `draws`."
    )
    cohort_sd = max(c.posterior["cohort_sd"].mean(0).max() for c in components)
    inflated = (
        f"Cohort effects move by {cohort_sd:.2f} from knot to knot, which makes the forecast "
        "meaningless. Set `cohort_constraints` to quadratic, or start the window later."
    )
    own = (
        check("loo_high_k_share", share, share <= _MOST_DOUBTFUL_SHARE, problem, blocking=False),
        check("cohort_sd", cohort_sd, cohort_sd <= _LARGEST_COHORT_SD, inflated),
        Diagnostic("paper_cohort_constraints", float(stack.paper_constraints), blocking=False),
    )
    sampling = worst_diagnostics(component.posterior for component in components)
    return tuple(replace(diagnostic, sex=sex) for diagnostic in (*sampling, *own))


def stack_traces(stack: Stack, sex: str | None) -> dict[str, Array]:
    """Of the transition age with the most weight."""
    posterior = stack.components[int(stack.weights.argmax())].posterior
    sites = posterior.by_chain
    traces = {"log_asymptote" + (f" {sex}" if sex else ""): sites["old"][:, :, 0, 4]}
    for row, name in enumerate((sex,) if sex else SEXES):
        traces[f"log_dispersion {name}"] = -2 * np.log(sites["overdispersion"][..., row])
        traces[f"cohort_sd {name}"] = sites["cohort_sd"][..., row]
        traces[f"improvement_sd {name}"] = sites["improvement_sd"][..., row]
    return {name: values.astype(np.float32) for name, values in traces.items()}


def stack_replications(stack: Stack, sex: str | None, seen: Training) -> tuple[Replication, ...]:
    """Death rates from negative binomial deaths, under each transition age by its weight."""
    data, sexes = seen.target, [SEXES.index(sex)] if sex else [0, 1]
    exposure = data.exposure[sexes][..., REPLICATED_AGES]
    random, parts = np.random.default_rng(0), []
    for weight, component in stack.weighted:
        posterior, design = component.posterior, component.design
        rows = random.integers(posterior.size, size=round(weight * _REPLICATES))
        sites = posterior.take(rows)
        mx = np.exp(log_rates(build_terms(sites, design), design)[..., REPLICATED_AGES])
        dispersion = sites["overdispersion"][..., None, None] ** -2
        parts.append(random.poisson(random.gamma(dispersion, mx * exposure / dispersion)))
    per_thousand = 1000 / np.where(exposure > 0, exposure, np.nan)
    drawn = np.concatenate(parts) * per_thousand
    observed = data.deaths[sexes][..., REPLICATED_AGES] * per_thousand
    observed[:, np.isin(data.years, seen.filled_years)] = np.nan
    return tuple(
        replication(
            f"{SEXES[s].capitalize()} deaths per 1,000, age {age}",
            data.years,
            observed[row, :, column],
            drawn[:, row, :, column],
        )
        for row, s in enumerate(sexes)
        for column, age in enumerate(REPLICATED_AGES)
    )


def _with_band(name: str, draws: Array, sex: str, axis: Any, index: tuple) -> list[Parameter]:
    """The posterior mean of [draw, position] values, and their 5% and 95% points."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    curves = {name: draws.mean(0), f"{name}_p05": low, f"{name}_p95": high}
    return [Parameter(label, values, sex, axis, index) for label, values in curves.items()]


def term_parameters(
    terms: Terms, scalars: dict[str, Array], years: Array, transition: int, settings: GamSettings
) -> tuple[Parameter, ...]:
    """Curves of age stop at `transition`, the earliest with weight: the logistic takes over."""
    ages, dropped = tuple(AGES[:transition].tolist()), settings.dropped_cohorts
    cohort = (terms.cohort @ cohort_splines(len(years), settings).T)[..., dropped:]
    cohorts = tuple(range(int(years[0]) - OPEN_AGE + dropped, int(years[-1]) + 1))
    fall, periods = -terms.improvement / years.std(ddof=1), tuple(years.tolist())
    return tuple(
        parameter
        for s, sex in enumerate(SEXES)
        for parameter in (
            *_with_band("level", terms.age[:, s, :transition], sex, "age", ages),
            *_with_band("improvement", fall[:, s, :transition], sex, "age", ages),
            # The paper draws the cohort and period effects differenced.
            *_with_band("cohort_change", np.diff(cohort[:, s]), sex, "cohort", cohorts[1:]),
            *_with_band("period_change", np.diff(terms.period[:, s]), sex, "year", periods[1:]),
            Parameter("cohort_effect", cohort[:, s].mean(0), sex, "cohort", cohorts),
            Parameter("period_effect", terms.period[:, s].mean(0), sex, "year", periods),
            *(Parameter(name, values[:, s].mean(), sex) for name, values in scalars.items()),
        )
    )
