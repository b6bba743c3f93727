"""Fit a model, and store it so that new paths, horizons or assumptions need no refit."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from ...models.contract import FitReport
from ...models.forecasting.forecaster import Forecaster, fit_window
from ...models.forecasting.window import Window, cut_window
from ...models.poisson import deviance_terms
from ...warehouse.products.fits import FIT_FILE, diagnostic_frame, parameter_frame, why_withheld
from ...warehouse.products.frames import cell_frame
from ...warehouse.products.observations import find_data
from ...warehouse.products.specs import BASE, FitSpec, PartFitSpec
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.fit_file import save_fit
from ...warehouse.store.ledger import Ledger, publish, record_problem, slot
from .parts import store_part_fit


def one_thread() -> threadpool_limits:
    """Threaded linear algebra would round differently with the number of cores."""
    return threadpool_limits(1)


def _residual_frame(report: FitReport, window: Window) -> pl.DataFrame:
    """Residuals against what was observed, so a shock year shows its excess."""
    assert report.fitted_log_mx is not None
    fitted = window.training.target
    data = window.observed.window(fitted.first_year, fitted.last_year)
    fitted_mx = np.exp(report.fitted_log_mx.astype(float))
    expected = np.where(data.exposure > 0, data.exposure * fitted_mx, np.nan)
    terms = np.maximum(deviance_terms(data.deaths, expected), 0)
    residual = np.sign(data.deaths - expected) * np.sqrt(terms)
    frame = cell_frame(data.years, fitted_mx=fitted_mx, residual=residual).drop_nulls("fitted_mx")
    return frame.with_columns(shock_year=pl.col("year").is_in(window.training.filled_years))


def fit_anew(ledger: Ledger, spec: FitSpec) -> tuple[Forecaster, Window]:
    model, settings = spec.resolve()
    target, others = spec.load(ledger)
    with one_thread():
        window = cut_window(
            model, settings, target, others, spec.first_year, spec.last_year, spec.seed
        )
        return fit_window(model, settings, window), window


def ensure_fit(ledger: Ledger, spec: FitSpec) -> Artefact:
    fit = spec.artefact(ledger)
    if fit.exists():
        return fit
    if isinstance(spec, PartFitSpec):
        store_part_fit(ledger, spec, ensure_fit(ledger, spec.nation))
        return fit
    forecaster, window = fit_anew(ledger, spec)
    report = forecaster.fit.report
    data = find_data(ledger, spec.population, spec.data[spec.population])
    with fit.create() as draft:
        save_fit(forecaster, draft.folder / FIT_FILE)
        draft.write("parameters", parameter_frame(report))
        draft.write("diagnostics", diagnostic_frame(report))
        if report.fitted_log_mx is not None:
            draft.write("residuals", _residual_frame(report, window))
        draft.facts = {
            "spec": spec.model_dump(mode="json"),
            "release_id": data.keys["release_id"],
            "synthetic": data.facts["synthetic"],
            "first_year": window.observed.first_year,
            "fitted_years": [window.training.target.first_year, window.training.origin],
            "origin": forecaster.origin,
            "method": report.method,
            "failures": forecaster.objections,
        }
    return fit


def attempt_fit(ledger: Ledger, spec: FitSpec) -> Artefact:
    """Fit, and publish the diagnostics whether or not they pass."""
    fit = ensure_fit(ledger, spec)
    publish(ledger.home, {slot("attempt", spec.population, spec.model): fit})
    if reason := why_withheld(fit):
        record_problem(ledger.home, slot("set", spec.population, spec.model, BASE), reason)
    return fit
