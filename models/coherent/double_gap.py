"""Double-Gap (Pascariu, Canudas-Romo and Vaupel 2018).

record(t) = c0 + c1 t + error, for the highest female life expectancy in the reference group
female(t) = c0 + c1 t - D(t), with D an ARIMA process
male(t)   = female(t) - G(t), with G the sex gap

Rates are those of the rotating Lee-Carter family that has each path's life expectancy.

Pascariu, M. D., Canudas-Romo, V. and Vaupel, J. W. (2018). The double-gap life expectancy
    forecasting model. Insurance: Mathematics and Economics 78, 339-350.

>>> result = farr.forecast(data, "SYNTH_NORTH", "double_gap", gap_order=(0, 1, 0))
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..arima import Arima, choose_arima, differences_needed, fit_arima
from ..axes import BY_SEX, FEMALE, Array
from ..contract import FitReport, JumpOff, Model, ModelSettings, Parameter, Training
from ..draws import Draws
from ..life_tables.from_expectancy import RateFamily, log_rates_by_sex, rate_families
from ..life_tables.period import life_expectancy
from .reference_group import Reference, reference_group
from .reversion import persistence
from .sex_gap import PUBLISHED_LEVELS, SexGap, fit_sex_gap

Lags = Annotated[int, Field(ge=0, le=4)]


class DoubleGapSettings(ModelSettings):
    jump_off: JumpOff = "observed"
    """Rates that paths start from: the last year's as observed, smoothed over age, or fitted."""

    reference: Reference = "all"
    """The populations whose record sets the trend: their codes, or `all`."""

    age: Literal[0, 65] = 0
    """The age at which life expectancy is modelled."""

    gap_order: tuple[Lags, Literal[0, 1], Lags] | None = None
    """ARIMA (p, d, q) of the gap to the record. If unset, KPSS chooses d, and AIC p and q."""

    gap_max_lags: Lags = 1
    """The highest p and q that AIC may choose."""

    gap_drift: bool = False
    """Let the gap drift, if AIC favours that or the order is set. The record then plays no part."""

    narrows_from: float | None = Field(default=None, gt=0)
    """Female life expectancy from which the sex gap narrows (tau). If unset, 75 or 15 by age."""

    walks_from: float | None = Field(default=None, gt=0)
    """Female life expectancy from which the sex gap has no trend (A). If unset, 86 or 24 by age."""


def slope_weights(years: Array) -> Array:
    """The weights whose product with a series is its least-squares slope."""
    time = years - years.mean()
    return time / (time @ time)


def record_line(record: Array, years: Array) -> tuple[Array, float]:
    """The line, and its slope's standard error, allowing for errors that last several years."""
    weights = slope_weights(years)
    line = record.mean() + (record @ weights) * (years - years.mean())
    errors = record - line
    lags = np.abs(years[:, None] - years)
    covariance = errors @ errors / (len(years) - 2) * max(float(persistence(errors)), 0) ** lags
    return line, float(np.sqrt(weights @ covariance @ weights))


def fit_record_gap(gap: Array, settings: DoubleGapSettings) -> Arima:
    if order := settings.gap_order:
        return fit_arima(gap, order, constant=order[1] == 0 or settings.gap_drift)
    d = differences_needed(gap)
    constant = None if d == 0 or settings.gap_drift else False
    lags = settings.gap_max_lags
    return choose_arima(gap, max_p=lags, max_q=lags, d=d, constant=constant)


def fit_sexes(data: Training, settings: DoubleGapSettings) -> SexGap:
    tau, a = PUBLISHED_LEVELS[settings.age]
    return fit_sex_gap(data, settings.age, settings.narrows_from or tau, settings.walks_from or a)


@dataclass(frozen=True, eq=False)
class Gaps:
    """The record's slope and the two gaps, from which both life expectancies follow."""

    slope: float
    record_gap: Arima
    sex_gap: SexGap
    last_female: float

    def changes(self, slopes: Array, normals: Array, mean_normals: Array | None = None) -> Array:
        """Gains since the origin by [path, sex, 1 + step], for normals by [path, gap, step]."""
        record_gap = self.record_gap.simulate(normals[:, 0], mean_normals)
        female = slopes[:, None] * np.arange(record_gap.shape[1]) - record_gap + record_gap[:, :1]
        surprises = -self.record_gap.volatility * normals[:, 0]
        sex_gap = self.sex_gap.simulate(self.last_female + female, surprises, normals[:, 1])
        return np.stack([female, female - sex_gap + sex_gap[:, :1]], axis=1)

    def central_changes(self, horizon: int) -> Array:
        """The path without shocks, by [sex, 1 + step]."""
        return self.changes(np.array([self.slope]), np.zeros((1, 2, horizon)))[0]


@dataclass(frozen=True, eq=False)
class DoubleGapFit:
    origin: int
    start: Array
    """Life expectancy at the jump-off, by sex."""
    gaps: Gaps
    slope_error: float
    families: tuple[RateFamily, ...]
    report: FitReport

    def simulate(self, horizon: int, draws: Draws) -> Array:
        slopes = draws.shared("record slope").normal(self.gaps.slope, self.slope_error, draws.paths)
        normals = draws.yearly("gaps", self.origin, horizon, size=2)
        mean_normals = draws.own("gap mean").standard_normal(draws.paths)
        ex = self.start[:, None] + self.gaps.changes(slopes, normals, mean_normals)
        return log_rates_by_sex(self.families, ex)


def fit(data: Training, settings: DoubleGapSettings) -> DoubleGapFit:
    target, age = data.target, settings.age
    group = reference_group(data, settings.reference)
    record = group.expectancy(age)[:, FEMALE].max(axis=0)
    line, slope_error = record_line(record, target.years)
    female = target.ex[FEMALE, :, age]
    gap = fit_record_gap(line - female, settings)
    gaps = Gaps(float(line[1] - line[0]), gap, fit_sexes(data, settings), float(female[-1]))
    families = rate_families(data.jump_off_mx, target.log_mx, age)

    years = tuple(target.years.tolist())
    parameters = (
        Parameter("record", record, "female", "year", years),
        Parameter("record_line", line, "female", "year", years),
        Parameter("record_slope", np.array(gaps.slope)),
        Parameter("record_slope_error", np.array(slope_error)),
        Parameter("record_gap", gap.series, "female", "year", years),
        Parameter("record_gap_order", np.array(gap.order), None, "label", ("p", "d", "q")),
        Parameter("record_gap_volatility", np.array(gap.volatility)),
        *gaps.sex_gap.parameters(),
    )
    fitted = log_rates_by_sex(families, target.ex[..., age])
    report = FitReport(parameters, group.diagnostics(), fitted, method="least squares and arima")
    start = life_expectancy(data.jump_off_mx, BY_SEX)[:, age]
    return DoubleGapFit(data.origin, start, gaps, slope_error, families, report)


MODEL = Model(
    "double_gap",
    "Life expectancy as gaps to the record and between the sexes (Pascariu et al. 2018)",
    DoubleGapSettings,
    fit,
    # The sex gap is pooled over all populations, whatever the reference group.
    borrows=lambda _: True,
)
