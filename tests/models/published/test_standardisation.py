"""The counts and results are the worked examples of the R package PHEindicatormethods."""

import numpy as np
import polars as pl
import pytest

import farr
from farr.models.mortality import Mortality

PEOPLE = [636, 558, 609, 543, 384, 594, 669, 843, 660, 576,
          606, 522, 426, 273, 300, 288, 153, 123, 207]  # fmt: skip
BIG = [127, 25, 18, 21, 12, 27, 48, 27, 29, 32, 32, 34, 45, 65, 38, 68, 74, 82, 91]
SMALL = [12, 4, 3, 2, 3, 4, 8, 2, 2, 3, 4, 5, 6, 8, 5, 6, 5, 5, 4]
TINY = [0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 1, 2, 3]
REFERENCE = (
    [10303, 2824, 0, 3615, 3641, 3490, 3789, 3213, 3031, 2771,
     3089, 3490, 3595, 4745, 5514, 7125, 5694, 6210, 5757],
    [50520, 57173, 60213, 54659, 44345, 50128, 62163, 67423, 62899, 55463,
     60479, 49974, 44140, 40888, 37239, 30819, 18136, 15325, 13918],
)  # fmt: skip
ALL = {"sex": "both", "age_group": "all"}


def area(deaths, people=PEOPLE):
    """One year, with each group's counts spread evenly over its five ages and the sexes."""
    counts = (np.pad(np.repeat(c, 5) / 10, (0, 111 - 5 * len(c))) for c in (deaths, people))
    return Mortality("AREA", np.array([2020]), *(np.tile(c, (2, 1, 1)) for c in counts))


@pytest.mark.parametrize(
    ("deaths", "options", "published"),
    [
        (BIG, {}, (10430.247991469423, 9717.709067985681, 11178.94091547925)),
        (BIG, {"level": 0.998}, (10430.247991469423, 9323.287880219903, 11620.595999522058)),
        (SMALL, {}, (1103.212025300104, 877.455767536709, 1367.0882227251795)),
        (SMALL, {"level": 0.998}, (1103.212025300104, 763.6420357939879, 1530.0328948244762)),
        (BIG[:18], {"standard": "esp1976"},
         (8592.097585022366, 7991.160931442103, 9225.253880318318)),
    ],
)  # fmt: skip
def test_rates_have_dobsons_published_limits(deaths, options, published):
    rates = farr.standardised_rates(area(deaths, PEOPLE[: len(deaths)]), **options).filter(**ALL)
    assert rates.select("rate", "rate_lower", "rate_upper").row(0) == pytest.approx(
        published, 1e-10
    )


@pytest.mark.parametrize(
    ("deaths", "level", "published"),
    [
        (BIG, 0.95, (1.0707232939020275, 1.0017147712553987, 1.143233287249895)),
        (BIG, 0.998, (1.0707232939020275, 0.9635155619614437, 1.1860070415876287)),
        (SMALL, 0.95, (0.10886683770400503, 0.08765040101829405, 0.1336657632841891)),
        (TINY, 0.95, (0.010767049882813684, 0.004923380825095776, 0.02043921455549973)),
        (TINY, 0.998, (0.010767049882813684, 0.0029339306550682617, 0.02710589651469021)),
    ],
)
def test_ratios_have_the_published_byars_or_exact_limits(deaths, level, published):
    ratios = farr.standardised_ratios(area(deaths), area(*REFERENCE), level=level).filter(**ALL)
    found = ratios.select("ratio", "ratio_lower", "ratio_upper").row(0)
    assert found == pytest.approx(published, 1e-10)


def test_fewer_than_ten_deaths_give_no_rate():
    assert farr.standardised_rates(area(TINY)).drop_nulls("rate").is_empty()


def test_a_population_that_is_its_own_standard_has_its_crude_rate():
    own = dict(zip(range(0, 95, 5), PEOPLE, strict=True))
    rates = farr.standardised_rates(area(BIG), standard=own)
    assert rates["rate"].to_list() == pytest.approx(rates["crude_rate"].to_list())


def test_an_age_group_with_nobody_in_it_has_no_rate_and_no_death_has_an_upper_limit():
    rates = farr.standardised_rates(area(BIG[:18], PEOPLE[:18])).filter(sex="both")
    assert rates.drop_nulls("rate")["age_group"].to_list() == ["0-74"]
    ratio = farr.standardised_ratios(area([0] * 19), area(*REFERENCE)).filter(**ALL)
    assert ratio["ratio_lower"].item() == 0
    assert (ratio["ratio_upper"] * ratio["expected"]).item() == pytest.approx(-np.log(0.025))


def test_the_parts_of_a_nation_expect_its_deaths(synthetic):
    nation = farr.sum_of_parts("ALL", synthetic.values())
    ratios = pl.concat(farr.standardised_ratios(p, nation, span=5) for p in synthetic.values())
    sums = ratios.group_by("sex", "year", "age_group").agg(pl.sum("deaths", "expected"))
    assert sums["expected"].to_numpy() == pytest.approx(sums["deaths"].to_numpy())


@pytest.mark.parametrize("standard", ["who", {}, {0: -1}, {"0-4": 1}, {0: float("nan")}])
def test_a_faulty_standard_is_refused(standard):
    with pytest.raises(farr.InputError, match="standard population"):
        farr.standardised_rates(area(BIG), standard=standard)
