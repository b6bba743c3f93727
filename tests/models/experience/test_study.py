from dataclasses import replace
from datetime import date
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from experience_cases import DECADE, GOMPERTZ, as_records, listed
from scipy import stats

from farr.models.errors import InputError
from farr.models.experience.credibility import blend
from farr.models.experience.exposure import Counts
from farr.models.experience.fit_tests import fit_tests, grouping_of_signs
from farr.models.experience.groups import as_groups
from farr.models.experience.ratios import actual_against_expected
from farr.models.experience.records import Period
from farr.models.experience.study import StudyOptions, study
from farr.models.experience.synthetic import synthetic_records
from farr.models.experience.whittaker import whittaker_henderson


@pytest.fixture(scope="module")
def scheme():
    frame = synthetic_records(40_000, GOMPERTZ, DECADE, ratio=(0.8, 1.1))
    options = StudyOptions(by=[["sex", "section"]], factors={"sex": "female", "pension": None})
    return study(as_records(frame, ["section"]), DECADE, GOMPERTZ, options)


def test_a_study_finds_the_ratios_that_made_the_deaths(scheme):
    assert scheme.by["sex"]["ratio"].to_list() == pytest.approx([0.8, 1.1], abs=0.03)
    assert scheme.credibility["blend"].to_list()[1:] == pytest.approx([0.8, 1.1], abs=0.04)
    male = scheme.factors.filter(level="male").row(0, named=True)
    assert male["lower"] < 1.1 / 0.8 < male["upper"]
    assert scheme.factors.filter(factor="pension")["factor_p_value"][0] > 0.01


def test_every_table_sums_to_the_total(scheme):
    sums = pl.col("deaths", "exposure", "expected", "death_amount", "expected_amount").sum()
    for table in scheme.by.values():
        assert table.select(sums).row(0) == pytest.approx(scheme.total.select(sums).row(0))


def test_pensions_cleared_at_death_do_not_set_the_blend():
    frame = synthetic_records(2000, GOMPERTZ, DECADE)
    cleared = frame.with_columns(pl.col("pension") * pl.col("death_date").is_null())
    result = study(as_records(cleared), DECADE, GOMPERTZ)
    assert result.credibility["blend"][0] == pytest.approx(1, abs=0.1)
    assert "100% of those who died have no pension" in result.notices[-1]


def test_each_year_is_set_against_its_own_rates():
    hazards = np.full((2, 10, 111), 0.01)
    hazards[:, -1] = 0.05
    records = listed(("a", "1900-05-17", None, None, False, 1.0))
    result = study(records, DECADE, replace(GOMPERTZ, hazards=hazards))
    assert result.by["year"]["expected"].to_list() == pytest.approx([0.01] * 9 + [0.05])


def test_an_age_without_a_rate_is_refused():
    rates = replace(GOMPERTZ, hazards=np.where(np.arange(121) < 50, np.nan, GOMPERTZ.hazards))
    with pytest.raises(InputError, match="male lives at ages 44 to 49"):
        study(listed(("a", "1965-05-17", None, None, False, 1.0)), DECADE, rates)


def totals(deaths, expected, amounts):
    """Cells in which `amounts[i]` is everyone's pension."""
    frame = pl.DataFrame({"deaths": deaths, "expected": expected, "a": amounts})
    return frame.with_columns(
        sex=pl.lit("male"),
        exposure=1.0,
        exposure_amount=1.0,
        death_amount=pl.col("deaths") * pl.col("a"),
        expected_amount=pl.col("expected") * pl.col("a"),
        expected_amount_squared=pl.col("expected") * pl.col("a") ** 2,
    )


def test_equal_pensions_give_the_interval_by_lives():
    row = actual_against_expected(totals([30], [40.0], [7.0]), [], 0.9).row(0, named=True)
    bounds = stats.chi2.ppf([0.05, 0.95], 61) / 80
    assert (row["lower"], row["upper"]) == pytest.approx(bounds)
    assert (row["amount_lower"], row["amount_upper"]) == pytest.approx(bounds)


def test_a_few_large_pensions_cut_credibility():
    cells = totals([1072, 10], [990.0, 10.0], [1.0, 100.0])
    lives, amounts = (blend(cells, w, 0.1, 0.9).row(0, named=True) for w in ("lives", "amounts"))
    assert lives["limited_fluctuation"] == 1
    assert lives["blend"] == pytest.approx(1182 / 1100)
    effective = 1990**2 / 100_990
    assert amounts["credibility"] == pytest.approx(effective / (effective + 100))


def test_the_blend_of_each_sex_is_the_linear_bayes_estimate_from_both():
    cells = totals([12, 90], [20.0, 70.0], [1.0, 1.0]).with_columns(
        sex=pl.Series(["female", "male"])
    )
    table = blend(cells, "lives", 0.2, 0.9)[1:]
    prior = 0.04 * np.array([[1, 0.75], [0.75, 1]])
    posterior = np.linalg.inv(np.linalg.inv(prior) + np.diag([20, 70]))
    assert table["blend"].to_list() == pytest.approx(1 + posterior @ [-8, 20])
    assert (table["sd"] ** 2 / table["blend"]).to_list() == pytest.approx(np.diag(posterior))
    assert table["correlation"][0] == pytest.approx(
        posterior[0, 1] / np.diag(posterior).prod() ** 0.5
    )


def test_a_level_without_deaths_has_no_factor_and_confounded_factors_are_refused():
    cells = pl.DataFrame({"deaths": [10, 30, 0], "site": list("abc"), "town": list("xyz")})
    cells = cells.with_columns(sex=pl.lit("male"), age=70, year=2010, exposure=1000.0)
    counts = Counts(cells, ("site", "town"))
    factors = study(counts, None, GOMPERTZ, StudyOptions(factors={"site": "a"})).factors
    assert factors["multiplier"].to_list()[1:] == [1, pytest.approx(3), None]
    assert factors["standard_error"][2] == pytest.approx((1 / 10 + 1 / 30) ** 0.5, rel=1e-4)
    with pytest.raises(InputError, match="cannot be told apart"):
        study(counts, None, GOMPERTZ, StudyOptions(factors={"site": None, "town": None}))
    with pytest.raises(InputError, match="2010 cannot be cut"):
        study(counts, Period(date(2010, 4, 1), date(2011, 12, 31)))


def test_graduation_keeps_the_deaths_and_their_mean_age_and_tends_to_a_line():
    ages = np.arange(40)
    exposure = np.where(ages == 20, 0, 3000.0)
    deaths = np.random.default_rng(0).poisson(
        exposure * 0.005 * np.exp(0.1 * ages + np.sin(ages / 5))
    )
    fit = whittaker_henderson(deaths, exposure)
    fitted = exposure * np.exp(fit.log_rates)
    assert (fitted.sum(), fitted @ ages) == pytest.approx((deaths.sum(), deaths @ ages))
    assert fit.degrees_of_freedom > 6
    assert whittaker_henderson(deaths, exposure, 1e10).degrees_of_freedom == pytest.approx(
        2, abs=0.02
    )


def test_stevens_chance_is_the_share_of_orders_with_so_few_runs():
    runs = [sum(i - 1 not in at for i in at) for at in combinations(range(11), 6)]
    assert grouping_of_signs(6, 5, 2) == pytest.approx(np.mean(np.array(runs) <= 2))


def test_the_tests_of_fit_pass_the_true_curve_and_fail_a_tilted_one():
    random, true = np.random.default_rng(1), np.linspace(20, 200, 40)

    def rejected(curve):
        samples = random.poisson(true, (300, 40))
        results = [fit_tests(d, curve * d.sum() / curve.sum(), 1) for d in samples]
        return {
            t[0].test: np.mean([r.p_value < 0.05 for r in t]) for t in zip(*results, strict=True)
        }

    assert max(rejected(true).values()) < 0.09
    tilted = rejected(true * np.linspace(0.6, 1.4, 40))
    assert (
        min(tilted[name] for name in ("chi_square", "serial_correlation", "cumulative_deviation"))
        > 0.9
    )


def test_a_column_that_would_single_people_out_is_refused_or_banded():
    with pytest.raises(InputError, match="single people"):
        as_groups(pl.Series("surname", [f"n{i}" for i in range(30)]))
    assert as_groups(pl.Series("joined", range(1960, 2001)))[0] == "under 1968"
