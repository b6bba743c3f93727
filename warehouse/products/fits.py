"""A fitted model, stored so that new paths, horizons or assumptions need no refit."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from ...models.contract import FitReport
from ...models.errors import FitError
from ...models.forecasting.forecaster import Forecaster, fit_window, withheld_message
from ...models.forecasting.window import Window, cut_window
from ...models.poisson import deviance_terms
from ..store.artefact import Artefact
from ..store.fit_file import load_fit, save_fit
from ..store.ledger import Ledger, publish, record_problem, slot
from .frames import cell_frame
from .observations import find_data
from .specs import BASE, FitSpec

FIT_FILE = "fit.npz"
_PARAMETER_SCHEMA = {
    "sex": pl.String,
    "parameter": pl.String,
    **dict.fromkeys(("age", "year", "cohort"), pl.Int32),
    "label": pl.String,
    "value": pl.Float64,
}
_DIAGNOSTIC_SCHEMA = {
    **dict.fromkeys(("sex", "diagnostic", "message", "method"), pl.String),
    "value": pl.Float64,
    **dict.fromkeys(("passed", "blocking"), pl.Boolean),
}


def one_thread() -> threadpool_limits:
    """Threaded linear algebra would round differently with the number of cores."""
    return threadpool_limits(1)


def parameter_frame(report: FitReport) -> pl.DataFrame:
    rows = [
        {"sex": p.sex, "parameter": p.name, "value": value} | ({p.axis: index} if p.axis else {})
        for p in report.parameters
        for index, value in zip(
            p.index if p.axis else [None], np.ravel(p.values).tolist(), strict=True
        )
    ]
    return pl.DataFrame(rows, schema=_PARAMETER_SCHEMA).fill_nan(None)


def diagnostic_frame(report: FitReport) -> pl.DataFrame:
    rows = [
        vars(d)
        | {"diagnostic": d.name, "value": float(d.value), "passed": bool(d.passed)}
        | {"method": report.method}
        for d in report.diagnostics
    ]
    return pl.DataFrame(rows, schema=_DIAGNOSTIC_SCHEMA)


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


def why_withheld(fit: Artefact) -> str | None:
    if not fit.facts["failures"]:
        return None
    return withheld_message(fit.keys["population"], fit.keys["model"], fit.facts["failures"])


def load_forecaster(fit: Artefact) -> Forecaster:
    """The stored fit, unless it failed its diagnostics."""
    if reason := why_withheld(fit):
        raise FitError(reason)
    return load_fit(fit.folder / FIT_FILE)
