"""The default forecast: a state-space model of death rates, filtered with those of the pool.

log m(x, t) = common(x, t) + own(x, t)

Each part has a level, a lasting, a passing and a cohort improvement, the noise of single years, and
shocks; `process.py` has the equations. A crisis is a jump in the population's own level. The
improvements give way to a stated long-term rate. Other models may be mixed in, path by path.

>>> result = farr.forecast(data, "SYNTH_NORTH", "ensemble", long_term_rate=0.0125)
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field, field_validator
from scipy.optimize import brentq

from ..axes import AGES, BY_SEX, SEXES, Array
from ..contract import (
    Diagnostic,
    FitReport,
    JumpOff,
    Model,
    ModelSettings,
    Parameter,
    ShockParts,
    Training,
)
from ..draws import Draws
from ..errors import FarrError, FitError
from ..forecasting.fitting import fit_model
from ..forecasting.forecaster import Forecaster
from ..forecasting.long_term import LONG_TERM_RATE, long_term_improvement
from ..life_tables.period import life_expectancy
from ..registry import check_model_name, get_model
from .age_groups import by_age
from .constants import REVISIONS
from .estimation import Estimate, estimate, gather_evidence
from .pace import Pace, explain
from .process import COHORT, COHORT_BASIS, LEVEL, STATES
from .projection import Projection, project
from .shock_sizes import PERSISTENCE

NAME = "ensemble"
OWN_PATHS = "state_space"
"""What the model's own paths are called beside those of its members."""


class EnsembleSettings(ModelSettings):
    jump_off: JumpOff = "fitted"
    """Rates that paths start from. The fitted ones leave out the last year's weather and chance."""

    pool: tuple[str, ...] | None = None
    """Populations to learn from besides the target: by default all; an empty list for none."""

    long_term_rate: float = Field(default=LONG_TERM_RATE, ge=-0.05, le=0.1)
    """The yearly fall in log rates from the 25th year, up to age 85. It tapers to zero at 110."""

    long_run_gain: float | None = Field(default=None, ge=0, le=0.3)
    """Sets the long-term rate instead, as the one that adds this much to today's e0 in a year."""

    members: tuple[str, ...] = ()
    """Other models to mix in. Each gives whole paths, with its own age pattern."""

    member_share: float = Field(default=0.2, gt=0, lt=1)
    """The share of the paths that the members have together, in equal parts."""

    revision: Literal[1, 2] = 2
    """1 gives the numbers of Farr 0.2, which has no lasting own pace and no crises."""

    @field_validator("members")
    @classmethod
    def _known_models(cls, members: tuple[str, ...]) -> tuple[str, ...]:
        for name in members:
            try:
                known = check_model_name(name) != NAME
            except FarrError:
                known = False
            if not known:
                raise ValueError(f"{name!r} cannot be a member; `farr models` lists the models")
        return tuple(dict.fromkeys(members))


@dataclass(frozen=True, eq=False)
class EnsembleFit:
    projection: Projection
    shock: ShockParts
    members: tuple[Forecaster, ...]
    weights: Array
    """The model's own comes first, then the members'."""
    report: FitReport
    pace: Pace | None = None
    """Fits stored by Farr 0.2 have none."""

    def pace_parts(self, horizon: int) -> dict[str, Array] | None:
        return self.pace and self.pace.by_age(self.projection, horizon)

    def _sources(self, draws: Draws) -> Array:
        """Populations share the draw, so path n comes from the same model in all of them."""
        chance = draws.shared("member").random(draws.paths)
        return np.searchsorted(np.cumsum(self.weights)[:-1], chance, side="right")

    def path_models(self, draws: Draws) -> list[str]:
        names = [OWN_PATHS, *(member.model for member in self.members)]
        return [names[source] for source in self._sources(draws)]

    def simulate(self, horizon: int, draws: Draws) -> Array:
        log_mx, sources = self.projection.simulate(horizon, draws), self._sources(draws)
        passing = self.shock.passing[:, None] * PERSISTENCE ** np.arange(horizon + 1)[:, None]
        for source, member in enumerate(self.members, start=1):
            if len(rows := np.flatnonzero(sources == source)):
                own = replace(draws, paths=len(rows)).within(member.model)
                log_mx[rows] = member.block(horizon, own) - passing
        return log_mx


def _long_term_rate(data: Training, settings: EnsembleSettings) -> float:
    if (gain := settings.long_run_gain) is None:
        return settings.long_term_rate
    if not data.target.coverage.is_complete:
        raise FitError(
            f"{data.target.population}: long_run_gain is a gain in e0, which data for "
            f"{data.target.coverage} do not give. Set long_term_rate instead."
        )
    mx = data.target.smoothed_mx(data.origin)

    def e0(rate: float) -> float:
        return life_expectancy(mx * np.exp(-long_term_improvement(rate)), BY_SEX)[:, 0].mean()

    return float(np.asarray(brentq(lambda rate: e0(rate) - e0(0) - gain, -0.01, 0.5)))


def _fit_members(
    data: Training, settings: EnsembleSettings
) -> tuple[tuple[Forecaster, ...], list[Diagnostic]]:
    """Each with its own defaults. One that would not be published is left out with a warning."""
    members, warnings = [], []
    shocks = settings.model_dump(include={"shock_years", "shock_rule"})
    for name in settings.members:
        options = {**get_model(name).backtest_settings, **shocks, "seed": data.seed}
        try:
            member = fit_model(
                name, data.target, data.others, first_year=data.target.first_year, **options
            )
            if member.objections:
                raise FitError(member.objections[0])
            members.append(member)
        except FitError as error:
            message = f"{name} is left out of the ensemble: {error}"
            warnings.append(Diagnostic(f"member_{name}", 0.0, False, message, blocking=False))
    return tuple(members), warnings


def _parameters(found: Estimate, projection: Projection, given: Array) -> list[Parameter]:
    evidence, step = found.evidence, found.origin_step
    parts = list(zip(found.parts[:2], (found.states[step, b] for b in found.blocks), strict=False))
    total = sum((state - part.transition @ state)[LEVEL] for part, state in parts)
    cohort = sum(COHORT_BASIS @ state[:STATES][COHORT] for _, state in parts)
    by_group = {
        "age_period_improvement": total - cohort,
        "cohort_improvement": cohort,
        "passing_excess": found.passing[step],
        "lasting_excess": found.lasting[step],
    }
    ages = {name: by_age(np.asarray(v), evidence.to_ages) for name, v in by_group.items()}
    ages["age_period_improvement"] += evidence.long_term
    parameters = [
        Parameter(name, values[s, given[s]], sex, "age", tuple(AGES[given[s]].tolist()))
        for name, values in ages.items()
        for s, sex in enumerate(SEXES)
        if given[s].any()
    ]
    if weights := evidence.weights:
        closeness = np.array(list(weights.values()))
        for name, values in (("closeness", closeness), ("pool_share", closeness / closeness.sum())):
            parameters.append(Parameter(name, values, None, "label", tuple(weights)))
    if (factors := found.jump_factors) is not None:
        years = tuple(evidence.years[: step + 1].tolist())
        parameters.append(Parameter("jump_size", factors[: step + 1] ** 0.5, None, "year", years))
    scalars = {
        "long_term_rate": evidence.long_term[0],
        "own_variance_scale": found.scales.persistent,
        "annual_variance_scale": found.scales.annual,
        "pool_last_year": projection.last_year,
    }
    return parameters + [Parameter(name, np.array(float(v))) for name, v in scalars.items()]


def _fitted_log_mx(found: Estimate) -> Array:
    evidence, end = found.evidence, found.origin_step + 1
    departures = by_age(found.states[:end] @ found.design[LEVEL].T, evidence.to_ages)
    before = (evidence.origin - evidence.years[:end])[:, None, None]
    return (evidence.shape + evidence.long_term * before + departures).swapaxes(0, 1)


def fit(data: Training, settings: EnsembleSettings) -> EnsembleFit:
    coverage = data.target.coverage
    long_term = long_term_improvement(_long_term_rate(data, settings))
    constants = REVISIONS[settings.revision]
    evidence = gather_evidence(
        data.target,
        data.others,
        settings.shock_years,
        long_term,
        ignore_shocks=settings.shock_rule == "excluded",
        prefer_steady=constants.prefer_steady,
    )
    found = estimate(evidence, constants=constants)
    projection = project(found)
    passing = by_age(found.passing[found.origin_step], projection.to_ages)
    members, warnings = _fit_members(data, settings)
    shares = [settings.member_share / len(members) for _ in members]
    weights = np.array([1 - sum(shares), *shares])
    names = (OWN_PATHS, *(member.model for member in members))
    report = FitReport(
        (
            Parameter("ensemble_weight", weights, None, "label", names),
            *_parameters(found, projection, coverage.given),
        ),
        (Diagnostic("pool_size", 1.0 + len(found.evidence.weights)), *warnings),
        coverage.blank(_fitted_log_mx(found)),
        method="kalman filter",
    )
    return EnsembleFit(projection, ShockParts(passing), members, weights, report, explain(found))


MODEL = Model(
    NAME,
    "Age-period and cohort improvements, learned with the pool, converging to a long-term rate",
    EnsembleSettings,
    fit,
    min_years=5,
    borrows=lambda settings: True if settings.pool is None else settings.pool,
    accepts=lambda *_: True,
    models_shocks=True,
)
