"""Cohorts not yet estimated follow an ARIMA model, with shocks correlated between the sexes."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arima import Arima, Order, fit_arima
from ..axes import SEXES, Array
from ..contract import Parameter, Training
from ..draws import Draws
from ..life_tables.graduation import POOLED_YEARS, graduate
from ..time_series import correlation_root
from .age_range import AgeRange
from .estimation import Estimates
from .terms import Term


@dataclass(frozen=True, eq=False)
class CohortForecast:
    loading: Array
    """By [replicate, sex, age]."""
    known: Array
    """By [replicate, sex, cohort], from the oldest fitted age at the origin to `last_cohort`."""
    last_cohort: int
    arima: tuple[Arima, ...]
    correlation: float
    ripple: Array
    """By [sex, age], the part of the cohort term that a smoothed jump-off has smoothed away."""

    @classmethod
    def fit(
        cls, estimates: Estimates, term: Term, data: Training, ages: AgeRange, order: Order
    ) -> "CohortForecast":
        cells = estimates.sexes[0].cells
        estimated = cells.estimated_cohorts
        index = estimates.best(term.index.name)[:, estimated]
        # The constraints centre the index on zero, so only a differenced one has a constant.
        arima = tuple(fit_arima(series, order, constant=order[1] > 0) for series in index)
        female, male = (model.residuals[order[1] :] for model in arima)
        correlation = float(female @ male / max(np.sqrt((female @ female) * (male @ male)), 1e-300))
        ripple = np.zeros((len(SEXES), len(cells.ages)))
        if data.jump_off == "smoothed":
            for sex, model in enumerate(arima):
                expected = model.simulate(np.zeros(cells.clipped_cohorts))[1:]
                whole = np.concatenate([np.zeros(cells.clipped_cohorts), index[sex], expected])
                surface = cells.spread(whole, "cohort") * estimates.best(term.loading.name)[sex]
                ripple[sex] = _ripple(surface, ages, sex, data.target.exposure[sex])
        known = estimates.replicates(term.index.name)[..., len(cells.years) - 1 : estimated.stop]
        loading = estimates.replicates(term.loading.name)
        last_cohort = int(cells.cohorts[estimated][-1])
        return cls(loading, known, last_cohort, arima, correlation, ripple)

    def add_to(self, log_mx: Array, draws: Draws, replicate: Array, uncertain_drift: bool) -> None:
        """Add the term to log rates by [path, sex, year, fitted age]."""
        years, ages = log_mx.shape[2:]
        known = self.known[replicate]
        root = correlation_root(self.correlation)
        unborn = years + ages - 1 - known.shape[-1]
        normals = root @ draws.yearly("cohort", self.last_cohort, unborn, len(SEXES))
        drift = draws.own("cohort drift").standard_normal((draws.paths, len(SEXES))) @ root
        loading = self.loading[replicate].astype(np.float32)
        for sex, model in enumerate(self.arima):
            future = model.simulate(normals[:, sex], drift[:, sex] * uncertain_drift)
            # A refit's last cohort differs from the estimate's; the forecast moves with it.
            future = future[:, 1:] + (known[:, sex, -1:] - future[:, :1]) * model.order[1]
            youngest_first = np.hstack([known[:, sex], future])[:, ::-1].astype(np.float32)
            diagonals = sliding_window_view(youngest_first, ages, axis=-1)[:, ::-1]
            log_mx[:, sex] += diagonals * loading[:, sex, None]
        # Paths are shifted from year 0 onto the jump-off rates. With the ripple in one and not the
        # other, its mirror image would stay at the same ages for ever.
        log_mx[:, :, 0] -= self.ripple

    def parameters(self) -> tuple[Parameter, ...]:
        parameters = [Parameter("cohort_sex_correlation", np.asarray(self.correlation))]
        for sex, model in zip(SEXES, self.arima, strict=True):
            values = {"drift": model.mean, "volatility": model.volatility}
            values |= {f"ar{lag}": value for lag, value in enumerate(model.ar, 1)}
            values |= {f"ma{lag}": value for lag, value in enumerate(model.ma, 1)}
            parameters += [Parameter(f"cohort_{k}", np.asarray(v), sex) for k, v in values.items()]
        return tuple(parameters)


def _ripple(surface: Array, ages: AgeRange, sex: int, exposure: Array) -> Array:
    """The last year of a term by [year, fitted age], less what graduation keeps of it."""
    beyond = (ages.first, exposure.shape[-1] - 1 - ages.last)
    term = np.pad(surface[-POOLED_YEARS:], ((0, 0), beyond), mode="edge")
    plain = np.broadcast_to(np.exp(ages.jump_off_log_mx[sex]), term.shape)
    marked, exposure = plain * np.exp(term), exposure[-POOLED_YEARS:]
    kept = np.log(graduate(marked, exposure) / graduate(plain, exposure))
    return (term[-1] - kept)[ages.fitted]
