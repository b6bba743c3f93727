from dataclasses import replace

import numpy as np
import pytest

from farr.models.errors import InputError
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.pensions.attribution import PARTS, Specification, explain_change
from farr.models.pensions.tables import ex_table

SMALL = {"paths": 20, "horizon": 30}


@pytest.fixture(scope="module")
def old(synthetic):
    return Specification("lee_carter", synthetic["SYNTH_NORTH"], last_year=2015, **SMALL)


def revised(data):
    return Mortality(data.population, data.years, 1.02 * data.deaths, data.exposure)


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("revised_history", lambda old: {"target": revised(old.target)}),
        ("new_years", lambda _: {"last_year": 2018}),
        ("new_years", lambda _: {"last_year": 2012}),
        ("settings_or_model", lambda _: {"settings": {"jump_off": "fitted"}}),
        ("settings_or_model", lambda _: {"first_year": 1980}),
        ("simulation_noise", lambda _: {"seed": 1}),
        ("simulation_noise", lambda _: {"paths": 30}),
    ],
)
def test_a_single_cause_takes_the_whole_change(old, part, change):
    table = explain_change(old, replace(old, **change(old)))
    assert (table["change"] != 0).all()
    assert table[part].to_numpy() == pytest.approx(table["change"].to_numpy())
    assert not table.select(p for p in PARTS if p != part).to_numpy().any()


def test_the_ends_are_the_means_in_the_published_tables(old):
    table = explain_change(old, replace(old, last_year=2018))
    published = ex_table(fit_model("lee_carter", old.target, last_year=2015).simulate(**SMALL))
    where = {"sex": "male", "basis": "cohort", "year": 2019, "age": 65}
    assert table.filter(measure="ex", **where)["old"].item() == pytest.approx(
        published.filter(**where)["mean"].item()
    )


def test_forecasts_with_nothing_in_common_are_refused(old, synthetic):
    with pytest.raises(InputError, match="same population"):
        explain_change(old, replace(old, target=synthetic["SYNTH_EAST"]))
    with pytest.raises(InputError, match="no year in common"):
        explain_change(replace(old, horizon=2), replace(old, last_year=2019))


def test_the_parts_sum_to_the_change_between_two_australian_releases(shared, hmd):
    from farr.warehouse.sources.counts import read_hmd

    old = Specification("lee_carter", read_hmd(shared / "oracle/hmd-2019")["AUS"], **SMALL)
    new = Specification("lee_carter", hmd["AUS"], first_year=1970, seed=1, **SMALL)
    table = explain_change(old, new)
    parts = table.select(PARTS).to_numpy()
    assert parts.all()
    assert np.abs(parts.sum(axis=1) - (table["new"] - table["old"]).to_numpy()).max() < 1e-12
    assert not explain_change(new, replace(new)).select("change", *PARTS).to_numpy().any()
