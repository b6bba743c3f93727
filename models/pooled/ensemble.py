"""A mixture of whole paths from the pooled trend and published models.

Each path's life expectancy, for both sexes and every year, comes from one member. Its distance
from the pooled trend's expected path is multiplied by the spread. All paths then get their rates
by age in the same way, which keeps them smooth and the sexes coherent. Weights and spread are
learned from backtests that end by the origin.
"""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import field_validator

from ..axes import SEXES, Array
from ..contract import Diagnostic, FitReport, Model, Parameter, ShockRule, Training
from ..draws import Draws
from ..errors import FitError
from ..memory import Memory
from ..registry import MODEL_NAMES
from . import pooled_trend
from .inner_backtests import inner_backtests
from .members import Member, fit_member
from .pool import FEWEST_YEARS, usable_members
from .pooled_trend import PooledTrendFit, PooledTrendSettings
from .stacking import Record, Stack, prior_stack, score_cases, stack
from .trend_filter import TESTED_HORIZON

_BASE = pooled_trend.MODEL.name


class EnsembleSettings(PooledTrendSettings):
    shock_rule: ShockRule = "excluded"
    """Learn how much of a shock passes and how much lasts, or exclude its years outright."""

    members: tuple[str, ...] = ("li_lee", "indicator_e")
    """Models mixed with `pooled_trend`. Each is refitted to every population at up to 7 origins."""

    @field_validator("members")
    @classmethod
    def _known_models(cls, members: tuple[str, ...]) -> tuple[str, ...]:
        for name in members:
            if name not in MODEL_NAMES or name in ("ensemble", "e0_ensemble"):
                raise ValueError(f"{name!r} cannot be a member; `farr models` lists the models")
        return tuple(name for name in dict.fromkeys(members) if name != _BASE)


@dataclass(frozen=True, eq=False)
class EnsembleFit:
    base: PooledTrendFit
    members: tuple[Member, ...]
    learned: Stack
    """The pooled trend's weight comes first, then the members'."""
    report: FitReport

    def _sources(self, draws: Draws) -> Array:
        """Populations share the draw, so path n mostly comes from the same model in all of them."""
        chance = draws.shared("member").random(draws.paths)
        return np.searchsorted(np.cumsum(self.learned.weights)[:-1], chance, side="right")

    def path_models(self, draws: Draws) -> list[str]:
        names = [_BASE, *(member.name for member in self.members)]
        return [names[source] for source in self._sources(draws)]

    def simulate(self, horizon: int, draws: Draws) -> Array:
        pooled, years = self.base.expectancy, np.arange(1, max(horizon, TESTED_HORIZON) + 1)
        expected, departures = pooled.expected(len(years)), pooled.departures(len(years), draws)
        sources = self._sources(draws)
        for source, member in enumerate(self.members, start=1):
            if len(rows := np.flatnonzero(sources == source)):
                gains = member.gains(years, replace(draws, paths=len(rows)))
                # The member's best future takes the place of the pooled trend's best, and so on
                # down, so that a good century for one population stays a good one for the others.
                slots = rows[_ranking(departures[rows])]
                departures[slots] = pooled.start[:, None] + gains[_ranking(gains)] - expected
        departures *= self.learned.spread[:, None]
        unrest = self.learned.unrest(draws.shared("unrest").random((draws.paths, 1, 1)))
        return self.base.log_rates(expected[:, :horizon], departures[..., :horizon], draws, unrest)


def _ranking(e0: Array) -> Array:
    return np.argsort(e0[:, :, TESTED_HORIZON - 1].sum(1))


_RECORDS: Memory[Record | None] = Memory(64)


def _learn(data: Training, names: tuple[str, ...], settings: EnsembleSettings) -> Stack:
    pool = usable_members(list(data.everyone.values()), data.origin)
    arguments = (names, settings.shock_years, settings.long_run_gain)

    def score() -> Record | None:
        cases = inner_backtests(pool, *arguments)
        return None if cases is None else score_cases(cases)

    record = _RECORDS.recall(pool, arguments, score)
    return prior_stack(1 + len(names)) if record is None else stack(record, data.target.population)


def fit(data: Training, settings: EnsembleSettings) -> EnsembleFit:
    base = pooled_trend.fit(data, settings)
    members, diagnostics = [], list(base.report.diagnostics)
    for name in settings.members:
        try:
            members.append(fit_member(name, data, settings.shock_years))
        except FitError as error:
            message = f"{name} is left out of the ensemble: {error}"
            diagnostics.append(Diagnostic(f"member_{name}", 0.0, False, message, blocking=False))
    names = tuple(member.name for member in members)
    learned = _learn(data, names, settings)
    parameters = (
        Parameter("ensemble_weight", learned.weights, None, "label", (_BASE, *names)),
        Parameter("ensemble_spread", learned.spread, None, "label", SEXES),
        *base.report.parameters,
    )
    diagnostics.append(Diagnostic("independent_inner_forecasts", learned.forecasts))
    report = FitReport(parameters, tuple(diagnostics), method="stacking on inner backtests")
    return EnsembleFit(base, tuple(members), learned, report)


MODEL = Model(
    "e0_ensemble",
    "Paths from the pooled trend and published models, weighted and spread by past backtests",
    EnsembleSettings,
    fit,
    min_years=FEWEST_YEARS,
    borrows=pooled_trend.borrows,
)
