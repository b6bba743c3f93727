"""Li and Lee (2005): log m(x, t) = a(x) + B(x) K(t) + b(x) k(t).

B K is the Lee-Carter factor of a reference group, whose log rates are a weighted mean of its
members' (Kjærgaard, Canudas-Romo and Vaupel 2015). K is a random walk with drift, with the same
shocks for every population. b k is the first factor of what is left, and k a stationary AR(1).

Li, N. and Lee, R. (2005). Coherent mortality forecasts for a group of populations: an extension of
    the Lee-Carter method. Demography 42(3), 575-594.
Kjærgaard, S., Canudas-Romo, V. and Vaupel, J. W. (2015). The importance of the reference population
    for coherent mortality forecasting models. Manuscript, University of Southern Denmark.

>>> result = farr.forecast(data, "SYNTH_NORTH", "li_lee", weighting="record")
"""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from ..axes import SEXES, Array
from ..contract import Diagnostic, FitReport, JumpOff, Model, ModelSettings, Parameter, Training
from ..draws import Draws
from ..factor.decomposition import Factor, decompose, explained_share
from ..time_series import RandomWalk
from .reference_choice import choose_reference
from .reference_group import ReferenceGroup, ReferenceOrAuto, Weighting, reference_group
from .reversion import MOST_PERSISTENCE, Reversion


class LiLeeSettings(ModelSettings):
    jump_off: JumpOff = "observed"
    """Rates that paths start from: the last year's as observed, smoothed over age, or fitted."""

    reference: ReferenceOrAuto = "all"
    """Population codes, `all`, or `auto` for the group that forecast best before the origin."""

    weighting: Weighting = "geometric"
    """Members count equally (`geometric`), by size (`population`) or by e0 (`record`)."""

    max_persistence: float = Field(default=MOST_PERSISTENCE, ge=0, lt=1)
    """Upper limit on the share of the population's own index that carries over to the next year."""

    drift_uncertainty: bool = True
    """Let each path draw its own common drift from the estimate's sampling distribution."""


@dataclass(frozen=True, eq=False)
class LiLeeFit:
    reference: tuple[str, ...]
    common: Factor
    own: Factor
    walk: RandomWalk
    reversion: Reversion
    drift_uncertainty: bool
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        common = self.walk.simulate(
            horizon, draws, "common index", drift_uncertainty=self.drift_uncertainty, shared=True
        )
        log_mx = self.common.values(common.astype(np.float32))
        log_mx += self.own.values(self.reversion.simulate(horizon, draws).astype(np.float32))
        return log_mx


def reference_log_rates(group: ReferenceGroup, weighting: Weighting) -> Array:
    """By [sex, year, age]."""
    weights = group.weights(weighting)
    return np.einsum("mst,mstx->stx", weights / weights.sum(axis=0), group.log_mx())


def fit_factors(reference_log_mx: Array, log_mx: Array) -> tuple[Factor, Factor]:
    """The common factor B K, without a level, and the population's own a + b k."""
    common = decompose(reference_log_mx)
    common = replace(common, level=np.zeros_like(common.level))
    return common, decompose(log_mx - common.values())


def _explanation_ratios(name: str, log_mx: Array, fitted: Array) -> list[Diagnostic]:
    """Li and Lee's R: the share of the variance over time that `fitted` accounts for."""
    left = (log_mx - fitted).var(axis=1).sum(-1) / np.maximum(log_mx.var(axis=1).sum(-1), 1e-12)
    return [explained_share(name, float(1 - left[s]), sex) for s, sex in enumerate(SEXES)]


def fit(data: Training, settings: LiLeeSettings) -> LiLeeFit:
    target, reference = data.target, settings.reference
    if reference == "auto":
        reference = choose_reference(data, settings.weighting, settings.max_persistence)
    group = reference_group(data, reference)
    common, own = fit_factors(reference_log_rates(group, settings.weighting), target.log_mx)
    walk = RandomWalk.fit(common.index, target.years, data.filled_years + group.continued_years)
    reversion = Reversion.fit(own.index, target.years, data.filled_years, settings.max_persistence)

    fitted = common.values() + own.values()
    scalars = {
        "drift": walk.drift,
        "volatility": np.sqrt(np.diag(walk.covariance)),
        "own_persistence": reversion.persistence,
        "own_volatility": np.sqrt(np.diag(reversion.covariance)),
    }
    parameters = (
        *own.parameters(target.years),
        *(p for p in common.parameters(target.years, "common_") if p.name != "common_age_level"),
        *(Parameter(n, v[s], sex) for n, v in scalars.items() for s, sex in enumerate(SEXES)),
    )
    diagnostics = (
        *_explanation_ratios("common_variance_explained", target.log_mx, common.values()),
        *_explanation_ratios("variance_explained", target.log_mx, fitted),
        *group.diagnostics(),
    )
    report = FitReport(parameters, diagnostics, fitted, method="svd")
    return LiLeeFit(group.codes, common, own, walk, reversion, settings.drift_uncertainty, report)


MODEL = Model(
    "li_lee",
    "A reference group's trend, and an own deviation that fades (Li and Lee 2005)",
    LiLeeSettings,
    fit,
    borrows=lambda settings: settings.reference if isinstance(settings.reference, tuple) else True,
)
