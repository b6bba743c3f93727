from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.pensions import model_risk
from farr.models.pensions.attribution import Specification
from farr.models.pensions.model_risk import alternatives, forecast_sensitivities
from farr.models.pensions.path_values import path_values
from farr.models.registry import get_model


def specified(synthetic, model, **settings):
    others = dict(synthetic)
    target = others.pop("SYNTH_NORTH")
    values = get_model(model).settings(**settings).model_dump()
    return Specification(model, target, others, values, paths=20)


def test_each_refit_is_the_forecast_that_its_settings_would_give(synthetic, monkeypatch):
    monkeypatch.setattr(model_risk, "OTHER_MODELS", ())
    spec = specified(synthetic, "lee_carter")
    found = forecast_sensitivities(spec).filter(sex="male", year=2030)

    def e65(**choices):
        fit = fit_model("lee_carter", spec.target, **choices)
        values = path_values(fit.simulate(100, 20), 1, "ex", "cohort", ages=[65])
        return np.median(values[:, 2030 - fit.origin - 1, 0])

    own = e65()
    expected = {
        "As published": own,
        "Left out of the fit": e65(shock_rule="excluded"),
        "Treated as ordinary years": e65(shock_years=()),
        "Data end before them, in 2019": e65(last_year=2019),
        "Data start in 1980, not 1960": e65(first_year=1980),
        "Data end in 2022, not 2023": e65(last_year=2022),
    }
    changes = dict(found["alternative", "ex_change"].iter_rows())
    assert changes == pytest.approx({name: ex - own for name, ex in expected.items()}, abs=1e-4)
    assert len({round(change, 3) for change in changes.values()}) == len(changes)


def test_a_refit_that_fails_gives_its_reason_and_stops_no_other(synthetic, monkeypatch):
    monkeypatch.setattr(model_risk, "OTHER_MODELS", ())
    spec = specified(synthetic, "lee_carter")
    shortest = replace(spec, first_year=2020 - get_model("lee_carter").min_years + 1)
    found = forecast_sensitivities(shortest).filter(sex="male", year=2024)
    failed = found.filter(pl.col("problem").is_not_null())
    assert failed["alternative"].to_list()[-1] == "Data end in 2022, not 2023"
    assert "needs at least" in failed["problem"][-1]
    assert failed["ex"].is_null().all() and found["ex"].null_count() == len(failed) < len(found)


def test_only_choices_that_the_forecast_makes_are_varied(synthetic):
    def choices(spec):
        return {alternative.choice for alternative in alternatives(spec)}

    default = specified(synthetic, "ensemble")
    assert choices(default) == {"shock years", "window", "pool", "long-term rate", "model"}
    assert "pool" not in choices(specified(synthetic, "ensemble", pool=()))
    before_shocks = replace(specified(synthetic, "lee_carter"), last_year=2015)
    assert choices(before_shocks) == {"window", "model"}


def test_an_assumed_long_term_rate_is_varied_in_place_of_the_models_own(synthetic):
    spec = replace(specified(synthetic, "ensemble"), assumptions=Assumptions(long_term_rate=0.01))
    varied = [a.spec for a in alternatives(spec) if a.choice == "long-term rate"]
    assert [s.assumptions.long_term_rate for s in varied] == [0.005, 0.015]
