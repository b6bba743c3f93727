from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from farr.models import partial
from farr.models.coverage import Coverage
from farr.models.errors import FitError, InputError
from farr.models.evaluation.backtest import backtest
from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.runaway import e0_quantiles, forecast_warnings
from farr.models.forecasting.window import cut_window
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.pensions.attribution import Specification, explain_change
from farr.models.registry import get_model

MEN_FROM_50 = Coverage((None, 50))


@pytest.fixture(scope="module")
def whole():
    rates = np.minimum(2e-4 + 2e-5 * np.exp(0.1 * np.arange(111)), 0.7)
    exposure = np.broadcast_to(50_000 * np.exp(-np.cumsum(rates)), (2, 6, 111)).copy()
    deaths = np.random.default_rng(0).poisson(exposure * rates).astype(float)
    return Mortality("X", np.arange(2000, 2006), deaths, exposure)


def part(data, coverage):
    deaths, exposure = (coverage.blank(counts.copy()) for counts in (data.deaths, data.exposure))
    return replace(data, deaths=deaths, exposure=exposure)


def test_a_part_has_the_rates_of_the_whole_where_given_and_none_elsewhere(whole):
    men = part(whole, MEN_FROM_50)
    assert men.coverage == MEN_FROM_50
    assert len(men.missing_years) == 0
    for values in (men.mx[:, -1], men.ex[:, -1], men.smoothed_mx(2005)):
        assert (np.isfinite(values) == MEN_FROM_50.given).all()
    np.testing.assert_array_equal(men.mx[1, :, 50:80], whole.mx[1, :, 50:80])
    np.testing.assert_allclose(men.ex[1, :, 65], whole.ex[1, :, 65], atol=0.01)
    np.testing.assert_allclose(men.smoothed_mx(2005)[1, 60:], whole.smoothed_mx(2005)[1, 60:], 0.02)


def test_a_life_outside_the_data_is_refused():
    MEN_FROM_50.require("X", 1, 50)
    for sex, age in ((0, 70), (1, 49.5)):
        with pytest.raises(InputError, match="X has data for males aged 50 and over only"):
            MEN_FROM_50.require("X", sex, age)


def test_provisional_years_follow_the_window_and_count_in_the_digest(whole):
    marked = replace(whole, provisional={2005: 0.01})
    assert marked.digest != whole.digest
    assert marked.window(2003).provisional == {2005: 0.01}
    assert marked.window(last_year=2004).digest == whole.window(last_year=2004).digest


QUICK = {"bootstraps": 0}


@pytest.mark.parametrize(("name", "settings"), [("cbd", QUICK), ("m7", QUICK), ("lee_miller", {})])
def test_one_sex_is_fitted_as_it_is_among_both(synthetic, name, settings):
    whole = synthetic["SYNTH_NORTH"].window(2000, 2019)
    given = Coverage((None, 0)) if name == "lee_miller" else MEN_FROM_50
    ours, theirs = (fit_model(name, data, **settings) for data in (part(whole, given), whole))
    indices = [
        [
            p.values
            for p in fit.fit.report.parameters
            if p.name == "period_index" and p.sex == "male"
        ]
        for fit in (ours, theirs)
    ]
    np.testing.assert_allclose(*indices, atol=0.02 if name == "lee_miller" else 1e-6)
    assert {parameter.sex for parameter in ours.fit.report.parameters} == {"male"}
    assert (np.isfinite(ours.simulate(5, 4).mx) == given.given[:, None]).all()


@pytest.mark.parametrize("name", ["lee_carter", "apc", "pspline"])
def test_the_working_copy_does_not_move_the_paths(synthetic, monkeypatch, name):
    data = part(synthetic["SYNTH_NORTH"].window(2005, 2019), Coverage((60, 55)))
    settings = QUICK if name == "apc" else {}
    before = fit_model(name, data, **settings).simulate(10, 4).mx
    monkeypatch.setattr(partial, "_RATE", 0.02)
    np.testing.assert_allclose(fit_model(name, data, **settings).simulate(10, 4).mx, before, 1e-4)


@pytest.mark.parametrize(
    ("name", "given", "needs"),
    [("lee_miller", MEN_FROM_50, "needs every age from 0"), ("li_lee", MEN_FROM_50, "both sexes")],
)
def test_a_model_that_needs_more_says_so(synthetic, name, given, needs):
    with pytest.raises(FitError, match=f"males aged 50 and over only.*{needs}"):
        fit_model(name, part(synthetic["SYNTH_NORTH"], given), synthetic)


def test_a_partial_population_is_nobodys_reference(synthetic):
    target, model = synthetic["SYNTH_NORTH"], get_model("pooled_trend")
    others = {"EAST": synthetic["SYNTH_EAST"], "MEN": part(synthetic["SYNTH_EAST"], MEN_FROM_50)}
    assert list(cut_window(model, model.settings(), target, others).training.others) == ["EAST"]


def test_a_backtest_scores_only_what_was_given(synthetic):
    whole, model = synthetic["SYNTH_NORTH"].window(1995, 2015), get_model("cbd")
    men = part(whole, MEN_FROM_50)
    men.deaths[1, :, 90:] = men.exposure[1, :, 90:] = 0
    ours, theirs = (
        backtest(model, model.settings(**QUICK), data, {}, origins=[2010], paths=200).errors
        for data in (men, whole)
    )
    assert set(ours["sex"]) == {"male"}
    assert set(ours["measure"]) == set(theirs["measure"]) - {"e0"}
    for measure, margin in (("e65", 0.1), ("annuity", 0.002), ("log_mx_55_89", 0.005)):
        a, b = (e.filter(sex="male", measure=measure)["crps"].mean() for e in (ours, theirs))
        assert a == pytest.approx(b, abs=margin)


def test_a_part_is_checked_and_centred_at_the_ages_that_it_has(synthetic):
    fit = fit_model("lee_carter", part(synthetic["SYNTH_NORTH"].window(1990, 2019), MEN_FROM_50))
    paths = fit.simulate(30, 20)
    e50 = e0_quantiles(paths)
    assert forecast_warnings(fit, e50, paths.years) == []
    assert "Median male e50 runs" in forecast_warnings(fit, e50 + 30, paths.years)[0]
    official = pl.DataFrame({"age": [0, 65], "value": [88.0, 24.0]}).with_columns(
        sex=pl.lit("male"), measure=pl.lit("ex"), basis=pl.lit("period"), year=2040
    )
    centred = fit.simulate(
        30,
        21,
        assumptions=Assumptions(centre_on=dict.fromkeys(("source", "edition", "variant"), "x")),
        official=official,
    )
    e65 = life_expectancy(centred.mx[:, 1, 20], 1)[:, 65]
    assert np.median(e65) == pytest.approx(24, abs=0.02)


def test_a_change_is_explained_for_the_sex_that_was_given(synthetic):
    men = part(synthetic["SYNTH_NORTH"].window(2000, 2019), MEN_FROM_50)
    new = Specification("lee_carter", men, paths=10, horizon=5)
    old = replace(new, last_year=2018)
    assert set(explain_change(old, new)["sex"]) == {"male"}
    with pytest.raises(InputError, match="do not both have age 40"):
        explain_change(old, new, age=40)
