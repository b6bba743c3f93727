"""Product-ratio (Hyndman, Booth and Yasmeen 2013): the two sexes cannot drift apart.

log p = (log m_male + log m_female) / 2 and log r = (log m_male - log m_female) / 2, from rates
smoothed over age. Each is a mean plus principal components. The product's scores are ARIMA
processes and the ratio's are stationary ARMA processes, all independent of one another.

Hyndman, R. J., Booth, H. and Yasmeen, F. (2013). Coherent mortality forecasting: the product-ratio
    method with functional time series models. Demography 50(1), 261-283.

>>> result = farr.forecast(data, "SYNTH_NORTH", "product_ratio", first_year=1980)
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from ..arima import Arima, choose_arima
from ..axes import AGES, FEMALE, MALE, Array
from ..contract import Diagnostic, FitReport, Model, ModelSettings, Parameter, Training
from ..draws import Draws
from ..life_tables.graduation import graduate
from ..mortality import Mortality

_RATIO_SIGN = np.array([-1.0, 1.0])


class ProductRatioSettings(ModelSettings):
    components: int = Field(default=6, ge=1, le=8)
    """Principal components of the product, and of the ratio."""

    max_lags: int = Field(default=1, ge=1, le=4)
    """The highest autoregressive and moving-average order that AIC may choose for a score."""

    drift_uncertainty: bool = True
    """Let each path draw its own drift from the estimate's sampling distribution."""


@dataclass(frozen=True, eq=False)
class Components:
    """`level` by age, `loadings` by [component, age], `scores` by [component, year]."""

    level: Array
    loadings: Array
    scores: Array
    explained: float

    def values(self) -> Array:
        return self.level + self.scores.T @ self.loadings

    def parameters(self, name: str, years: Array) -> list[Parameter]:
        ages, dates = tuple(AGES.tolist()), tuple(years.tolist())
        parameters = [Parameter(f"{name}_level", self.level, None, "age", ages)]
        for number, (loading, score) in enumerate(zip(self.loadings, self.scores, strict=True), 1):
            parameters.append(Parameter(f"{name}_loading_{number}", loading, None, "age", ages))
            parameters.append(Parameter(f"{name}_score_{number}", score, None, "year", dates))
        return parameters


def principal_components(surface: Array, count: int) -> Components:
    level = surface.mean(axis=0)
    left, singular, right = np.linalg.svd(surface - level, full_matrices=False)
    sign = np.where(right[:count].sum(-1, keepdims=True) < 0, -1, 1)
    explained = (singular[:count] ** 2).sum() / max((singular**2).sum(), 1e-300)
    scores = (left[:, :count] * singular[:count]).T
    return Components(level, sign * right[:count], sign * scores, float(explained))


def _smoothed_log_rates(data: Mortality) -> Array:
    """Each year is smoothed on its own, so that smoothing leaves the scores' dynamics alone."""
    schedules = zip(*(v.reshape(-1, 1, len(AGES)) for v in (data.mx, data.exposure)), strict=True)
    return np.log([graduate(mx, exposure) for mx, exposure in schedules]).reshape(data.mx.shape)


@dataclass(frozen=True, eq=False)
class ProductRatioFit:
    origin: int
    level: Array
    """By [sex, age]."""
    loadings: Array
    """By [sex, process, age]."""
    processes: tuple[Arima, ...]
    drift_uncertainty: bool
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        normals = draws.yearly("scores", self.origin, horizon, len(self.processes))
        drift = draws.own("drift").standard_normal(draws.paths) if self.drift_uncertainty else None
        trend, *rest = self.processes
        scores = [trend.simulate(normals[:, 0], drift)]
        scores += [process.simulate(normals[:, i]) for i, process in enumerate(rest, 1)]
        log_mx = np.stack(scores, axis=-1, dtype=np.float32)[:, None] @ self.loadings
        log_mx += self.level[:, None]
        return log_mx


def fit(data: Training, settings: ProductRatioSettings) -> ProductRatioFit:
    years, log_mx = data.target.years, _smoothed_log_rates(data.target)
    product = principal_components(log_mx.mean(axis=0), settings.components)
    ratio = principal_components((log_mx[MALE] - log_mx[FEMALE]) / 2, settings.components)

    def process(score: Array, d: int | None, drift: bool = False) -> Arima:
        # Noise in a score looks like a negative autoregression of its steps, whose forecast
        # zigzags. A moving average describes the same noise, and undoes it once.
        lags = settings.max_lags
        return choose_arima(score, max_p=lags, max_q=lags, d=d, constant=drift, oscillating=False)

    # The first score carries the trend. The rest are orthogonal to it and have a mean of zero.
    processes = (
        process(product.scores[0], d=1, drift=True),
        *(process(score, d=None) for score in product.scores[1:]),
        *(process(score, d=0) for score in ratio.scores),
    )
    sign = _RATIO_SIGN[:, None]
    loadings = np.stack([np.concatenate([product.loadings, s * ratio.loadings]) for s in sign])
    report = FitReport(
        (
            *product.parameters("product", years),
            *ratio.parameters("ratio", years),
            Parameter("drift", np.array(processes[0].mean)),
        ),
        (
            Diagnostic("product_variance_explained", product.explained),
            Diagnostic("ratio_variance_explained", ratio.explained),
        ),
        product.values() + sign[..., None] * ratio.values(),
        method="svd and arima",
    )
    return ProductRatioFit(
        data.origin,
        (product.level + sign * ratio.level).astype(np.float32),
        loadings.astype(np.float32),
        processes,
        settings.drift_uncertainty,
        report,
    )


MODEL = Model(
    "product_ratio",
    "One trend for both sexes, and a stationary ratio between them (Hyndman et al. 2013)",
    ProductRatioSettings,
    fit,
)
