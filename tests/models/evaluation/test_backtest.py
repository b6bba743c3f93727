from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from farr.models.axes import BY_SEX_AND_YEAR
from farr.models.contract import Diagnostic, FitReport
from farr.models.errors import FitError
from farr.models.evaluation.backtest import MEASURES, backtest
from farr.models.evaluation.scores import overall_scores, scores_by_horizon
from farr.models.factor.lee_carter import MODEL
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality


def run(target, origins, last_year=2014, model=MODEL):
    return backtest(
        model, model.settings(), target, {}, origins=origins, last_year=last_year, paths=100, seed=3
    )


def without_year(data, year):
    deaths = np.where(data.years[:, None] == year, np.nan, data.deaths)
    return Mortality(data.population, data.years, deaths, data.exposure)


@pytest.fixture(scope="module")
def north(synthetic):
    return synthetic["SYNTH_NORTH"]


def test_the_point_forecast_is_the_median_of_a_fit_that_ends_at_the_origin(north):
    result = run(north, [2004])
    mx = fit_model("lee_carter", north, last_year=2004).simulate(10, 100, 3, with_tail=False).mx
    median = np.median(life_expectancy(mx, BY_SEX_AND_YEAR)[:, 1, :, 65], axis=0)
    observed = north.window(2005, 2014).ex[1, :, 65]
    forecasts = result.forecasts.filter(sex="male", age=65)
    assert forecasts["year"].to_list() == list(range(2005, 2015))
    assert forecasts["p50"].to_numpy() == pytest.approx(median, abs=1e-4)
    assert forecasts["observed"].to_numpy() == pytest.approx(observed)
    errors = result.errors.filter(sex="male", measure="e65")
    assert errors["error"].to_numpy() == pytest.approx(median - observed, abs=1e-4)
    rates = north.window(2005, 2014)
    missed = np.median(np.log(mx), axis=0) - np.log(
        rates.deaths / rates.exposure.clip(1e-9) + 1e-99
    )
    squared = result.errors.filter(sex="female", measure="log_mx_55_89")["squared_error"]
    assert squared.to_numpy() == pytest.approx((missed[0, :, 55:90] ** 2).mean(-1), rel=1e-3)


def test_the_annuity_is_scored_against_the_cohort_that_was_observed(north):
    def annuity(rates):
        value, alive = 0.0, 1.0
        for year in range(10):
            m = rates[..., year, 65 + year]
            alive = alive * (1 - m / (1 + m / 2))
            value = value + alive / 1.02 ** (year + 1)
        return value

    mx = fit_model("lee_carter", north, last_year=2004).simulate(10, 100, 3, with_tail=False).mx
    seen = north.window(2005, 2014)
    missed = np.median(annuity(mx), axis=0) / annuity(seen.deaths / seen.exposure.clip(1e-9)) - 1
    scored = run(north, [2004]).errors.filter(measure="annuity", horizon=10)
    assert scored["error"].to_numpy() == pytest.approx(missed, abs=1e-6)


def test_a_tiny_population_gets_finite_scores_on_every_measure(synthetic):
    errors = run(synthetic["SYNTH_ISLE"], [2000, 2010]).errors
    assert errors.height == 2 * len(MEASURES) * (14 + 4)
    assert np.isfinite(errors.drop("sex", "measure").to_numpy()).all()


def test_a_target_that_ends_early_is_scored_as_far_as_it_goes(north):
    result = run(north.window(last_year=2008), [2005, 2008, 2010])
    assert result.errors["horizon"].max() == 3
    assert result.skipped["origin"].to_list() == [2008, 2010]


def test_a_missing_year_after_the_origin_is_passed_over(north):
    whole, holed = run(north, [2009]), run(without_year(north, 2011), [2009])
    assert holed.forecasts.equals(whole.forecasts.filter(pl.col("year") != 2011))


def test_a_gap_or_too_few_years_before_the_origin_is_named(north):
    with pytest.raises(FitError, match="no data for 1990"):
        run(without_year(north, 1990), [2000])
    with pytest.raises(FitError, match="needs at least 10 years"):
        run(north, [1963])


def test_a_withheld_fit_is_skipped_with_its_reason(north):
    def fit(data, settings):
        failure = Diagnostic("converged", 0, data.origin != 2005, "it did not converge")
        return replace(MODEL.fit(data, settings), report=FitReport(diagnostics=(failure,)))

    result = run(north, [2005, 2010], model=replace(MODEL, fit=fit))
    assert result.skipped.rows() == [(2005, "the fit was withheld: it did not converge")]
    assert result.errors["origin"].unique().to_list() == [2010]


def test_no_origin_to_score_gives_empty_frames(north):
    errors = run(north, [2020]).errors
    assert overall_scores(errors).is_empty() and scores_by_horizon(errors).is_empty()


def test_rmse_is_taken_for_each_origin_and_then_averaged(north):
    errors = run(north, [2012, 2013]).errors.filter(sex="female", measure="e0")
    errors = errors.with_columns(squared_error=pl.Series([1.0, 7.0, 16.0]))
    assert overall_scores(errors).select("rmse", "origins").row(0) == (3.0, 2)
    by_horizon = scores_by_horizon(errors)
    assert by_horizon["rmse"].to_numpy() == pytest.approx(np.sqrt([8.5, 7.0]))
    assert by_horizon["origins"].to_list() == [2, 1]
