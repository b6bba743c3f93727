from dataclasses import replace

import numpy as np
import pytest

from farr.models.coverage import Coverage
from farr.models.errors import FitError
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.parts.division import REST, fit_division, sum_of_parts

# Share of the nation, and death rates over the nation's.
AREAS = {"CITY": (0.6, 0.95), "COAST": (0.3, 1.0), "NORTH": (0.0998, 1.3), "ISLET": (0.0002, 1.0)}
HORIZON, PATHS = 30, 200


@pytest.fixture(scope="module")
def parts(synthetic):
    base, chance = synthetic["SYNTH_SOUTH"].window(2000, 2019), np.random.default_rng(0)
    return [
        Mortality(
            code,
            base.years,
            chance.poisson(base.exposure * share * base.mx * ratio).astype(float),
            base.exposure * share,
        )
        for code, (share, ratio) in AREAS.items()
    ]


@pytest.fixture(scope="module")
def nation(parts):
    return sum_of_parts("ALL", parts)


@pytest.fixture(scope="module")
def division(nation, parts):
    return fit_division(nation, parts)


@pytest.fixture(scope="module")
def paths(nation, division):
    whole = fit_model("lee_carter", nation).simulate(HORIZON, PATHS)
    balance = division.balance(HORIZON, PATHS, 0)
    return {"ALL": whole.mx} | {c: division.scenarios(c, whole, 0, balance).mx for c in AREAS}


def test_on_every_path_the_parts_deaths_add_up_to_the_nations(parts, nation, paths):
    deaths = sum(part.exposure[:, -1:] * paths[part.population] for part in parts)[..., :101]
    assert np.abs(deaths / (nation.exposure[:, -1:] * paths["ALL"])[..., :101] - 1).max() < 1e-3


def test_a_lasting_gap_is_found_and_lasts(paths):
    ratio = np.median(paths["NORTH"] / paths["CITY"], axis=0)[..., 55:85]
    assert ratio[:, [0, -1]].mean(axis=(0, 2)) == pytest.approx(1.3 / 0.95, rel=0.04)


def test_a_tiny_part_is_closer_to_the_truth_than_its_own_rates_and_less_sure(parts, division):
    (mean, spread), (_, large) = division.log_ratios("ISLET"), division.log_ratios("CITY")
    own = np.log(parts[-1].smoothed_mx(2019) / parts[1].smoothed_mx(2019))
    assert np.abs(mean[:, 40:90]).mean() < np.abs(own[:, 40:90]).mean() / 2
    assert (np.abs(mean) < 3 * spread).all() and (spread > 2 * large)[:, 40:90].all()


def test_nothing_after_the_origin_is_seen(nation, parts):
    cut = fit_division(nation.window(last_year=2006), [p.window(last_year=2006) for p in parts])
    whole = fit_division(nation, parts, origin=2006)
    assert np.array_equal(cut.deviations.mean, whole.deviations.mean)
    assert np.array_equal(cut.weights, whole.weights)


def test_those_in_no_part_are_the_rest(nation, parts):
    division = fit_division(nation, parts[2:3], first_year=2012)
    assert division.parts == ("NORTH", REST)
    assert division.weights[0, :, 70] == pytest.approx(0.0998, abs=1e-3)
    assert np.exp(division.log_ratios("NORTH")[0][:, 70]) == pytest.approx(1.3, rel=0.05)


def test_parts_that_overlap_are_refused(nation, parts):
    with pytest.raises(FitError, match="160% of its exposure"):
        fit_division(nation, [*parts, replace(parts[0], population="CAPITAL")])


def test_groups_of_one_sex_at_pension_ages_get_nothing_else(nation, parts):
    given = Coverage((None, 60))
    groups = [
        replace(p, deaths=given.blank(p.deaths.copy()), exposure=given.blank(p.exposure.copy()))
        for p in parts
    ]
    division = fit_division(nation, groups, first_year=2012)
    whole = fit_model("lee_carter", nation).simulate(5, 20)
    north = division.scenarios("NORTH", whole, 0, division.balance(5, 20, 0))
    assert north.coverage == given
    assert np.median(north.mx / whole.mx, axis=0)[1, 0, 70] == pytest.approx(1.3, rel=0.06)
