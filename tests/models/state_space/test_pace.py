from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from farr.models.errors import InputError
from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.long_term import long_term_improvement
from farr.models.forecasting.pace import MODEL_PARTS, mean_pace, pace_table

TARGET = "SYNTH_SOUTH"


@pytest.fixture(scope="module")
def pool(synthetic):
    return {code: data.window(1998) for code, data in synthetic.items()}


def explained(pool, /, assumptions=None, model="ensemble", **settings):
    fit = fit_model(model, pool[TARGET], pool, **settings)
    return pace_table(fit, fit.simulate(40, 4 if assumptions else 5, 0, assumptions), assumptions)


@pytest.fixture(scope="module")
def table(pool):
    return explained(pool, last_year=2021)


@pytest.mark.parametrize(
    ("ends", "settings"),
    [
        (2018, {}),
        (2021, {"revision": 1}),
        (2021, {"shock_rule": "excluded"}),
        (2023, {"pool": [], "assumptions": Assumptions(shock_half_life=3)}),
    ],
)
def test_the_models_parts_sum_to_the_pace_of_its_paths(pool, ends, settings):
    found = explained({**pool, TARGET: pool[TARGET].window(last_year=ends)}, **settings)
    assert (found["pace"] - found.select(MODEL_PARTS).sum_horizontal()).abs().max() < 1e-5


def test_a_shock_fades_first_and_the_long_term_rate_is_all_in_the_end(table):
    early, late = (mean_pace(table, (60, 84), years) for years in ((2023, 2025), (2050, 2060)))
    assert early["shock"].min() > 0.002 and early["long_term"].max() == 0
    assert late.select("pace", "long_term").to_numpy() == pytest.approx(0.015, abs=1e-5)
    oldest = table.filter(sex="male", year=2060)["long_term"]
    assert oldest.to_numpy() == pytest.approx(long_term_improvement(0.015))


def test_an_assumption_is_set_apart_from_the_models_parts(pool):
    found = explained(pool, Assumptions(long_term_rate=0.005)).filter(year=2060, age=70)
    assert found.select("long_term", "other").row(0) == pytest.approx((0.015, -0.01), abs=1e-5)


def test_a_faster_pool_and_a_faster_population_show_in_their_own_parts(pool):
    def faster(data):
        return replace(data, deaths=data.deaths * np.exp(-0.01 * (data.years[:, None] - 1998)))

    pools = (pool, {c: faster(d) for c, d in pool.items()}, {**pool, TARGET: faster(pool[TARGET])})
    plain, everyone, alone = (
        mean_pace(explained(p, last_year=2019), (40, 79), (2021, 2025)).select(MODEL_PARTS).mean()
        for p in pools
    )
    assert (everyone - plain)["pool_trend"][0] > 0.004 > abs((everyone - plain)["own_trend"][0])
    assert (alone - plain)["own_trend"][0] > 0.001


def test_without_years_each_decade_has_a_row(table):
    found = mean_pace(table, (65, 65)).filter(sex="male")
    assert found.select("first_year", "last_year").rows()[:2] == [(2023, 2029), (2030, 2039)]
    own = table.filter(pl.col("year").is_between(2030, 2039), sex="male", age=65)
    assert found["cohort"][1] == pytest.approx(own["cohort"].mean())


@pytest.mark.parametrize(
    ("ages", "years"), [((84, 60), None), (65, None), ((60, 84), (2000, 2030))]
)
def test_ages_and_years_outside_the_forecast_are_refused(table, ages, years):
    with pytest.raises(InputError, match="give a first and a last"):
        mean_pace(table, ages, years)


def test_another_model_says_that_it_has_no_parts(pool):
    with pytest.raises(InputError, match="does not explain its pace"):
        mean_pace(explained(pool, model="lee_carter"), (60, 84))
