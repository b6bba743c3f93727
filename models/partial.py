"""Fit a model that treats each sex by itself to a population of one sex, or of older ages only.

Such a model is written for full arrays, so it gets a working copy of the data. A sex that was not
given is a copy of the other. An age that was not given has one constant rate and next to no
exposure, so it moves no index and weighs in no likelihood. The report loses both again, and the
forecaster blanks them in the paths.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .age_period_cohort.age_range import FEWEST_AGES, AgeRangeSettings
from .axes import SEXES, Array
from .contract import Fit, FitReport, Model, Parameter, SettingsT, Training
from .coverage import Coverage
from .errors import FitError

_EXPOSURE, _RATE = 1e-12, 1e-3


def _completed(values: Array, coverage: Coverage, filler: float) -> Array:
    """Of [sex, year, age] values."""
    filled = np.where(coverage.given[:, None], values, filler)
    return filled[[sex if sex in coverage.spans else 1 - sex for sex in range(len(SEXES))]]


def _working_copy(data: Training) -> Training:
    target, coverage = data.target, data.target.coverage
    deaths = _completed(target.deaths, coverage, _RATE * _EXPOSURE)
    exposure = _completed(target.exposure, coverage, _EXPOSURE)
    working = replace(data, target=replace(target, deaths=deaths, exposure=exposure))
    # Smoothing and interpolation over age would carry the filler into the ages that were given.
    vars(working.target)["mx"] = _completed(target.mx, coverage, _RATE)
    vars(working)["jump_off_mx"] = _completed(data.jump_off_mx[:, None], coverage, _RATE)[:, 0]
    return working


def _given_part(parameter: Parameter, coverage: Coverage) -> Parameter:
    if parameter.axis != "age" or parameter.sex is None:
        return parameter
    kept = np.array(parameter.index) >= coverage.spans[SEXES.index(parameter.sex)]
    index = tuple(np.array(parameter.index)[kept].tolist())
    return replace(parameter, values=parameter.values[kept], index=index)


def _given_report(report: FitReport, coverage: Coverage) -> FitReport:
    # A parameter of no sex ties the two together.
    sexes = (*coverage.sexes, None) if len(coverage.sexes) > 1 else coverage.sexes
    fitted = report.fitted_log_mx
    return replace(
        report,
        parameters=tuple(_given_part(p, coverage) for p in report.parameters if p.sex in sexes),
        diagnostics=tuple(d for d in report.diagnostics if d.sex in (*sexes, None)),
        fitted_log_mx=None if fitted is None else coverage.blank(fitted.copy()),
    )


def _within(settings: SettingsT, data: Training) -> SettingsT:
    """With its range of ages cut to those that have exposure."""
    if not isinstance(settings, AgeRangeSettings):
        return settings
    first = max(settings.first_age, data.target.coverage.first_age)
    last = min(settings.last_age, data.target.last_age)
    if last - first + 1 < FEWEST_AGES:
        raise FitError(
            f"{data.target.population} has data for fewer than {FEWEST_AGES} of the ages "
            f"{settings.first_age} to {settings.last_age}. Change first_age or last_age."
        )
    return settings.model_copy(update={"first_age": first, "last_age": last})


def for_either_sex(model: Model[SettingsT], *, needs_all_ages: bool = False) -> Model[SettingsT]:
    """`model` has to fit each sex by itself, borrow from nobody and keep `report` as a field."""

    def fit(data: Training, settings: SettingsT) -> Fit:
        coverage = data.target.coverage
        if coverage.is_complete:
            return model.fit(data, _within(settings, data))
        fitted: Any = model.fit(_working_copy(data), _within(settings, data))
        return replace(fitted, report=_given_report(fitted.report, coverage))

    return replace(
        model, fit=fit, accepts=lambda _, coverage: not (needs_all_ages and coverage.first_age)
    )
