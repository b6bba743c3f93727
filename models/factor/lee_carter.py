"""Lee and Carter (1992): log m(x, t) = a(x) + b(x) k(t), with k a random walk with drift.

The two sexes' indices walk together, with the covariance that their past steps show.

Lee, R. D. and Carter, L. R. (1992). Modeling and forecasting U.S. mortality. Journal of the
    American Statistical Association 87(419), 659-671.

>>> result = farr.forecast(data, "SYNTH_NORTH", "lee_carter", first_year=1970)
"""

from dataclasses import dataclass, replace

import numpy as np

from ..axes import Array
from ..contract import FitReport, Model, ModelSettings, Training
from ..draws import Draws
from ..mortality import Mortality
from ..partial import for_either_sex
from ..time_series import RandomWalk, walk_parameters
from .decomposition import Factor, decompose


class LeeCarterSettings(ModelSettings):
    match_deaths: bool = True
    """Refit the index so that each year's fitted deaths equal those observed, as the paper does."""

    drift_uncertainty: bool = True
    """Let each path draw its own drift from the estimate's sampling distribution."""


@dataclass(frozen=True, eq=False)
class FactorFit:
    factor: Factor
    walk: RandomWalk
    drift_uncertainty: bool
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        index = self.walk.simulate(horizon, draws, drift_uncertainty=self.drift_uncertainty)
        return self.factor.values(index.astype(np.float32, order="F"), order="F")


def match_deaths(factor: Factor, data: Mortality) -> Factor:
    """Newton's method on log total deaths. A year with no solution keeps its first index."""
    exposure = np.nan_to_num(data.exposure)
    observed = np.log(np.maximum(np.nansum(data.deaths, axis=-1), 0.5))
    index, gap = factor.index, np.zeros_like(factor.index)
    for _ in range(30):
        expected = exposure * np.exp(factor.values(index))
        total = expected.sum(-1)
        gap = observed - np.log(total)
        if np.abs(gap).max() < 1e-10:
            break
        slope = (expected * factor.loading[:, None, :]).sum(-1) / total
        index = index + np.clip(gap / slope, -20, 20)
    return replace(factor, index=np.where(np.abs(gap) < 1e-6, index, factor.index))


def walk_factor(factor: Factor, data: Training, drift_uncertainty: bool) -> FactorFit:
    """Give a fitted factor its random walk and its report."""
    target = data.target
    walk = RandomWalk.fit(factor.index, target.years, data.filled_years)
    parameters = (*factor.parameters(target.years), *walk_parameters(walk))
    diagnostics = factor.variance_explained(target.log_mx)
    report = FitReport(parameters, diagnostics, factor.values(), method="svd")
    return FactorFit(factor, walk, drift_uncertainty, report)


def fit(data: Training, settings: LeeCarterSettings) -> FactorFit:
    factor = decompose(data.target.log_mx)
    if settings.match_deaths:
        factor = match_deaths(factor, data.target)
    return walk_factor(factor, data, settings.drift_uncertainty)


MODEL = for_either_sex(
    Model(
        "lee_carter",
        "One factor by singular value decomposition (Lee and Carter 1992)",
        LeeCarterSettings,
        fit,
    )
)
