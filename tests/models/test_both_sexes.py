import numpy as np
import polars as pl
import pytest

import farr
from farr.models.axes import FEMALE, MALE
from farr.models.both_sexes import both_sexes, female_shares
from farr.models.forecasting.scenarios import Scenarios
from farr.models.pensions.tables import ex_table


@pytest.fixture(scope="module")
def result(synthetic):
    return farr.forecast(synthetic, "SYNTH_NORTH", "lee_carter", horizon=12, paths=30)


def as_forecast(data, origin):
    """What then happened, as one path."""
    later = data.window(origin + 1)
    return Scenarios(data.population, "none", later.years, later.mx[None], np.zeros((2, 111)))


def test_on_every_path_the_rates_lie_between_the_sexes_also_past_the_horizon(result):
    both = result.both_sexes().rates(MALE, "cohort")[:, :40]
    sexes = np.array([result.scenarios.rates(sex, "cohort")[:, :40] for sex in (FEMALE, MALE)])
    outside = np.maximum(sexes.min(axis=0) / both, both / sexes.max(axis=0)) - 1
    assert outside[:, :12].max() < 1e-6
    assert outside.max() < 0.01  # one straight line cannot follow two that cross


def test_with_constant_rates_a_cohorts_sex_ratio_is_that_of_its_survivors(synthetic):
    mx = np.broadcast_to(np.array([0.01, 0.03])[None, :, None, None], (1, 2, 30, 111))
    paths = Scenarios("X", "none", np.arange(2024, 2054), mx, np.zeros((2, 111)))
    shares = female_shares(paths, synthetic["SYNTH_NORTH"])
    odds = shares / (1 - shares)
    assert odds[25, 65] / odds[0, 40] == pytest.approx(np.exp(25 * 0.02))


def test_tables_take_both_as_a_sex_and_keep_their_rows_without_it(result):
    assert set(result.ex()["sex"]) == {"female", "male"}
    for name in ("qx", "ex", "annuities", "improvements", "pension_ages", "summary"):
        table, female = (getattr(result, name)(sex=sex) for sex in ("both", "female"))
        assert set(table["sex"]) == {"both"}
        assert (table.shape, table.columns) == (female.shape, female.columns)
    with pytest.raises(farr.InputError, match="Choose from female, male, both"):
        result.ex(sex="total")


def test_a_unisex_annuity_is_the_same_for_a_woman_and_a_man(result):
    woman, man = (
        farr.annuity_values(result.both_sexes(), farr.Annuity(), sex=sex, age=65, discount=0.03)
        for sex in ("female", "male")
    )
    table = result.annuities(sex="both").filter(basis="cohort", age=65, year=2024)
    assert woman == pytest.approx(man)
    assert woman.mean() == pytest.approx(table["mean"].item(), 1e-5)


def test_one_sex_alone_is_refused_and_a_later_first_age_is_kept(synthetic):
    data = synthetic["SYNTH_NORTH"]
    paths = as_forecast(data, 2015)
    paths.mx[:, :, :, :50] = np.nan
    assert ex_table(both_sexes(paths, data))["age"].min() == 50
    paths = as_forecast(data, 2015)
    paths.mx[:, FEMALE] = np.nan
    with pytest.raises(farr.InputError, match="males only"):
        both_sexes(paths, data)


def test_dutch_rates_of_each_sex_give_the_offices_e65_of_both_twenty_years_on(shared, hmd):
    both = both_sexes(as_forecast(hmd["NLD"], 1999), hmd["NLD"])
    ours = ex_table(both).filter(basis="period", age=65)
    pairs = ours.join(pl.read_csv(shared / "rules/netherlands_cbs_observed_e65.csv"), on="year")
    assert len(pairs) == 23
    assert (pairs["mean"] - pairs["e65"]).abs().max() < 0.04  # the sexes' mean is out by 0.18
