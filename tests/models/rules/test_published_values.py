"""Each law against what its country published, without the record that Farr holds of it."""

import polars as pl
import pytest

import farr

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::farr.FarrWarning")]


def short_forecast(hmd, code):
    return farr.forecast({code: hmd[code]}, code, "lee_carter", horizon=8, paths=2)


def values(rule):
    return dict(rule.by_year().select("year", "p50").rows())


def test_finlands_coefficients_follow_from_the_counts(shared, hmd):
    published = pl.read_csv(shared / "rules/finland_life_expectancy_coefficient.csv")
    rule = farr.apply_rule("finland", short_forecast(hmd, "FIN"), enacted=False)
    for ours, key in ((rule.by_year(), "year"), (rule.by_birth_year(), "birth_year")):
        pairs = published.join(ours.filter(status="observed"), on=key)
        assert len(pairs) == 18
        assert pairs["p50"].to_list() == pytest.approx(pairs["coefficient"].to_list(), abs=0.0005)


def test_swedens_divisors_follow_from_the_counts(shared, hmd):
    forecast = short_forecast(hmd, "SWE")
    ours = pl.concat(
        farr.apply_rule("sweden", forecast, age=age).by_birth_year().with_columns(age=age)
        for age in range(61, 71)
    )
    published = pl.read_csv(shared / "rules/sweden_delningstal.csv")
    pairs = published.join(ours.filter(status="observed"), on=["birth_year", "age"])
    assert len(pairs) == 200
    assert (pairs["p50"] - pairs["divisor"]).abs().round(2).max() <= 0.05


def test_denmarks_ages_follow_from_the_counts(shared, hmd):
    forecast = short_forecast(hmd, "DNK")
    rule = farr.apply_rule("denmark", forecast, enacted=False)
    decisions = rule.by_year().filter(pl.col("year") % 5 == 0, status="observed")
    published = pl.read_csv(shared / "rules/denmark_pension_age.csv")
    assert decisions.select("decided", "year", "p50").rows() == published.rows()
    # The Act lists them by date of birth.
    by_birth = dict(rule.by_birth_year().select("birth_year", "p50").rows())
    births = (1962, 1963, 1966, 1967, 1970, 1971)
    assert [by_birth[year] for year in births] == [67, 68, 68, 69, 69, 70]
    free = farr.apply_rule("denmark", forecast, enacted=False, step_months=0, most_rise_months=99)
    uncapped = [values(free)[year] for year in (2030, 2035, 2040)]
    assert uncapped == pytest.approx([69.26, 69.69, 70.18], abs=0.01)


def test_the_dutch_ages_follow_from_the_offices_forecasts(shared):
    published = pl.read_csv(shared / "rules/netherlands_aow.csv").drop_nulls()
    of_2012 = {"first_year": 2023, "start": 65, "base": 18.26, "share": 1, "fixed": {2022: 67.25}}
    # The age of 2027 is given, since the table lacks its forecast.
    for formula, parameters in ((2012, of_2012), (2020, {"fixed": {2027: 67}}), (2020, {})):
        rows = published.filter(formula=formula)
        rows = rows.filter(pl.col("year") > 2027) if parameters.get("fixed") == {2027: 67} else rows
        rows = rows if parameters else rows.head(1)
        figures = dict(rows.select("year", "cbs_forecast_e65").rows())
        ours = farr.apply_rule("netherlands", figures=figures, **parameters).by_year()
        ages = rows.select("year", pl.col("age_years") + pl.col("age_months") / 12)
        assert ours.filter(status="observed").select("year", "p50").rows() == ages.rows()


def test_portugals_ages_and_factors_follow_from_the_offices_figures(shared):
    rows = pl.read_csv(shared / "rules/portugal.csv").rows()
    figures = {2000: 16.63, 2012: 18.84} | {year: e65 for year, e65, *_ in rows}
    ages = values(farr.apply_rule("portugal", figures=figures, first_year=2020))
    factors = values(farr.apply_rule("portugal", figures=figures, measure="factor"))
    for year, _, factor, months, cut in rows:
        assert months is None or ages[year + 2] == pytest.approx(66 + months / 12)
        assert factor is None or factors[year + 1] == factor
        assert cut is None or round(100 * (1 - factors[year + 1]), 1) == cut
    assert ages[2026] == 66.75


def test_estonias_age_of_2027_follows_from_the_offices_figures():
    """The ministry gave these for 2019 to 2023, and 18.316 as the mean of 2018 to 2022."""
    later = [18.71, 18.76, 17.47, 18.23, 18.99]
    figures = dict(enumerate([5 * 18.316 - sum(later[:4]), *later], 2018))
    assert values(farr.apply_rule("estonia", figures=figures)) == {2026: 65, 2027: 65 + 1 / 12}


@pytest.mark.parametrize(("share", "age"), [(0.32, 70), (0.333, 69)])
def test_the_uks_years_follow_from_the_offices_projection(shared, share, age):
    table = farr.read_official(shared / "official/ons-ex/uk_2014_based_ex.xls").table
    cohort = table.filter(pl.col("age").is_between(67, 71), basis="cohort")
    figures = {
        at: dict(rows.group_by("year").agg(pl.col("value").mean()).rows())
        for (at,), rows in cohort.group_by("age")
    }
    ages = values(farr.apply_rule("united_kingdom", figures=figures, share=share))
    assert (ages[2055], ages[2056]) == (age - 1, age)
