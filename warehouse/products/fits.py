"""A fitted model, stored so that new paths, horizons or assumptions need no refit."""

import numpy as np
import polars as pl

from ...models.contract import FitReport
from ...models.errors import FitError
from ...models.forecasting.forecaster import Forecaster, withheld_message
from ..store.artefact import Artefact
from ..store.fit_file import load_fit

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


def why_withheld(fit: Artefact) -> str | None:
    if not fit.facts["failures"]:
        return None
    return withheld_message(fit.keys["population"], fit.keys["model"], fit.facts["failures"])


def load_forecaster(fit: Artefact) -> Forecaster:
    """The stored fit, unless it failed its diagnostics."""
    if reason := why_withheld(fit):
        raise FitError(reason)
    return load_fit(fit.file(FIT_FILE))
