"""The Dutch and Belgian actuaries' standard: Li and Lee's model by Poisson likelihood.

log μ(x, t) = A(x) + B(x) K(t) + a(x) + b(x) k(t)
K(t) = K(t - 1) + drift + e(t)
k(t) = constant + persistence k(t - 1) + d(t)

A + B K is fitted to the summed counts of a reference group, and a + b k to the population's
deviation from it. The four series of both sexes are estimated together by maximum likelihood.
Each year is closed by Kannisto's curve, and q = 1 - exp(-μ).

Koninklijk Actuarieel Genootschap (2020). Prognosetafel AG2020.
Li, N. and Lee, R. (2005). Coherent mortality forecasts for a group of populations: an extension
    of the Lee-Carter method. Demography 42(3), 575-594.

>>> result = farr.forecast(data, "SYNTH_NORTH", "li_lee_poisson", own_first_year=1983)
"""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from ..age_period_cohort.cells import Cells
from ..age_period_cohort.newton import estimate
from ..age_period_cohort.terms import age_level, period_term, with_free_loading
from ..axes import AGES, SEXES, Array
from ..contract import Diagnostic, FitReport, JumpOff, Model, ModelSettings, Parameter, Training
from ..draws import Draws
from ..errors import FitError
from ..factor.decomposition import Factor
from ..mortality import Mortality
from ..time_series import RandomWalk, observed_steps
from .deviation import Deviation
from .reference_group import Reference, reference_group
from .reversion import MOST_PERSISTENCE

CLOSING_AGES = 11
FEWEST_YEARS = 15
# Kannisto's curve needs a force of mortality below one.
_HIGHEST_FORCE = 0.99


class LiLeePoissonSettings(ModelSettings):
    jump_off: JumpOff = "fitted"
    """Rates that paths start from: the last year's as observed, smoothed over age, or fitted."""

    reference: Reference = "all"
    """The populations whose deaths and exposures are summed for the common trend, or `all`."""

    own_first_year: int | None = Field(default=None, ge=1500, le=2500)
    """The first year of the deviation's fit, if later than the window's. AG2020 has 1983."""

    last_age: int = Field(default=90, ge=80, le=105)
    """The oldest age fitted. Kannisto's curve through the eleven oldest gives the rest."""

    max_persistence: float = Field(default=MOST_PERSISTENCE, ge=0, lt=1)
    """Upper limit on the share of the population's own index that carries over to the next year."""

    drift_uncertainty: bool = False
    """Let each path draw its own common drift, for wider intervals. The standard does not."""


def close_by_kannisto(log_force: Array) -> Array:
    """Extend [..., age] values to all ages along a line through the oldest ones' logits."""
    fitted = log_force.shape[-1]
    design = np.column_stack([np.ones(len(AGES)), AGES - fitted])
    line = design[fitted:] @ np.linalg.pinv(design[fitted - CLOSING_AGES : fitted])
    oldest = np.minimum(np.exp(log_force[..., -CLOSING_AGES:]), _HIGHEST_FORCE)
    logits = np.log(oldest / (1 - oldest)) @ line.T.astype(log_force.dtype)
    return np.concatenate([log_force, -np.log1p(np.exp(-logits))], axis=-1)


@dataclass(frozen=True, eq=False)
class LiLeePoissonFit:
    common: Factor
    own: Factor
    walk: RandomWalk
    deviation: Deviation
    drift_uncertainty: bool
    report: FitReport

    def _indices(self, horizon: int, draws: Draws) -> Array:
        """K and k by [index, path, sex, year].

        Paths come in mirrored pairs, so that their median is the standard's best estimate.
        """
        half = replace(draws, paths=-(-draws.paths // 2))
        plain, common = (
            self.walk.simulate(horizon, half, "common", drift_uncertainty=uncertain, shared=True)
            for uncertain in (False, self.drift_uncertainty)
        )
        common_shocks = np.diff(plain) - self.walk.drift[:, None]
        normals = half.yearly("own", self.walk.origin, horizon, len(SEXES))
        drawn = np.stack([common, self.deviation.simulate(common_shocks, normals)])
        no_shocks = np.zeros((1, len(SEXES), horizon))
        trend = self.walk.last[:, None] + self.walk.drift[:, None] * np.arange(horizon + 1)
        best = np.stack([trend[None], self.deviation.simulate(no_shocks, no_shocks)])
        return np.concatenate([drawn, 2 * best - drawn], axis=1)[:, : draws.paths]

    def simulate(self, horizon: int, draws: Draws) -> Array:
        common, own = self._indices(horizon, draws).astype(np.float32)
        force = np.exp(close_by_kannisto(self.common.values(common) + self.own.values(own)))
        # The central rate from which Farr's life tables get q = 1 - exp(-force).
        return np.log(2 * np.tanh(force / 2))


def _poisson_factor(data: Mortality, last_age: int, name: str) -> tuple[Factor, list[Diagnostic]]:
    """Lee-Carter for each sex, with loadings whose absolute values sum to one."""
    parts, diagnostics = [], []
    for s, sex in enumerate(SEXES):
        cells = replace(Cells.cut(data, s, 0, last_age), shrink=False)
        # A deviation's loadings may cancel over ages, so start from its own leading pattern.
        expected = cells.exposure * (cells.deaths.sum(0) + 0.5) / (cells.exposure.sum(0) + 1e-9)
        pattern = np.linalg.svd((cells.deaths - expected) / np.sqrt(expected + 0.5))[0][:, 0]
        excess = np.log((cells.deaths.sum(1) + 0.5) / (expected.sum(1) + 0.5))
        start = (pattern - pattern.mean()) * np.copysign(excess.std(), pattern @ excess)
        index = period_term(cells, "index")
        term = with_free_loading(cells, index, "loading", start * len(start) ** 0.5)
        best = estimate((age_level(cells), term), cells)
        loading = best.values["loading"]
        scale = np.copysign(max(np.abs(loading).sum(), 1e-12), loading.sum())
        parts.append((best.values["age_level"], loading / scale, best.values["index"] * scale))
        stalled = f"The {sex} {name} fit did not converge. Try another window or reference group."
        diagnostics += [
            Diagnostic(
                f"{name}_newton_steps",
                best.steps,
                best.converged,
                stalled * (not best.converged),
                sex,
            ),
            Diagnostic(f"{name}_deviance", cells.deviance(best.log_mx), sex=sex),
        ]
    return Factor(*map(np.stack, zip(*parts, strict=True))), diagnostics


def _carried_to(index: Array, years: int) -> Array:
    """An index by [sex, year], continued along its mean step until it has so many years."""
    later = np.arange(1, years - index.shape[1] + 1)
    return np.hstack([index, index[:, -1:] + np.diff(index).mean(axis=1, keepdims=True) * later])


def _parameters(walk: RandomWalk, deviation: Deviation) -> list[Parameter]:
    scalars = {
        "drift": walk.drift,
        "volatility": np.sqrt(np.diag(walk.covariance)),
        "own_constant": deviation.constant,
        "own_persistence": deviation.persistence,
        "own_volatility": np.sqrt(np.diag(deviation.total_covariance(walk.covariance))),
    }
    return [Parameter(n, v[s], sex) for n, v in scalars.items() for s, sex in enumerate(SEXES)]


def fit(data: Training, settings: LiLeePoissonSettings) -> LiLeePoissonFit:
    group = reference_group(data, settings.reference)
    pool = group.summed()
    years = np.arange(pool.first_year, data.origin + 1)
    target = data.target.window(max(pool.first_year, settings.own_first_year or 0))
    if min(len(target.years), len(pool.years)) < FEWEST_YEARS:
        raise FitError(
            f"{target.population}: li_lee_poisson needs {FEWEST_YEARS} years, but has "
            f"{len(pool.years)} for the reference group and {len(target.years)} for the "
            "deviation. Widen the window, or set an earlier own_first_year."
        )
    common, common_checks = _poisson_factor(pool, settings.last_age, "common")
    common = replace(common, index=_carried_to(common.index, len(years)))
    carried = tuple(range(pool.last_year + 1, data.origin + 1))
    walk = RandomWalk.fit(common.index, years, data.filled_years + carried)

    ages, own_years = slice(settings.last_age + 1), slice(-len(target.years), None)
    common_log_mx, expected = common.values()[:, own_years], target.exposure.copy()
    expected[..., ages] *= np.exp(common_log_mx)
    relative = Mortality(target.population, target.years, target.deaths, expected)
    own, own_checks = _poisson_factor(relative, settings.last_age, "own")
    common_shocks = np.diff(common.index[:, own_years]) - walk.drift[:, None]
    steps = observed_steps(target.years, data.filled_years)
    deviation = Deviation.fit(own.index, common_shocks, steps, settings.max_persistence)

    fitted = np.full(data.target.deaths.shape, np.nan)
    fitted[:, own_years, ages] = common_log_mx + own.values()
    parameters = (*common.parameters(years, "common_"), *own.parameters(target.years))
    report = FitReport(
        (*parameters, *_parameters(walk, deviation)),
        (*common_checks, *own_checks, *group.diagnostics()),
        fitted,
        method="newton (poisson)",
    )
    return LiLeePoissonFit(common, own, walk, deviation, settings.drift_uncertainty, report)


MODEL = Model(
    "li_lee_poisson",
    "Li-Lee by Poisson likelihood, the Dutch and Belgian actuaries' standard (AG2020)",
    LiLeePoissonSettings,
    fit,
    min_years=FEWEST_YEARS,
    borrows=lambda settings: settings.reference if isinstance(settings.reference, tuple) else True,
)
