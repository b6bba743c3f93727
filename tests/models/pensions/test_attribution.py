from dataclasses import replace

import numpy as np
import pytest

from farr.models.errors import InputError
from farr.models.forecasting.assumptions import Assumptions
from farr.models.forecasting.fitting import fit_model
from farr.models.mortality import Mortality
from farr.models.pensions.attribution import PARTS, Specification, attribute_change, explain_change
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


@pytest.fixture(scope="module")
def pooled(synthetic):
    """A forecast that borrows from every other population."""
    north, east, isle = (synthetic[f"SYNTH_{name}"] for name in ("NORTH", "EAST", "ISLE"))
    others = {"SYNTH_EAST": east.window(None, 2014), "SYNTH_ISLE": isle}
    return Specification("li_lee", north.window(None, 2015), others, first_year=1990, **SMALL)


def named(attribution):
    return dict(attribution.causes.select("cause", "detail").rows())


def single_changes(old, synthetic):
    north, east = synthetic["SYNTH_NORTH"], synthetic["SYNTH_EAST"]
    (fourth,) = set(synthetic) - {"SYNTH_NORTH", *old.others}
    isle = {"SYNTH_ISLE": old.others["SYNTH_ISLE"]}
    return [
        ("own_revision", "cells in 1990-2015", {"target": revised(old.target)}),
        (
            "others_revision",
            "SYNTH_EAST",
            {"others": isle | {"SYNTH_EAST": revised(old.others["SYNTH_EAST"])}},
        ),
        ("own_years", "2016 added", {"target": north.window(None, 2016)}),
        ("own_years", "2014-2015 dropped", {"target": north.window(None, 2013)}),
        ("others_years", "SYNTH_EAST", {"others": isle | {"SYNTH_EAST": east}}),
        ("pool", f"{fourth} added", {"others": {**old.others, fourth: synthetic[fourth]}}),
        ("pool", "SYNTH_EAST removed", {"others": isle}),
        ("model", "li_lee to lee_carter", {"model": "lee_carter", "others": {}}),
        ("settings", "first_year from 1990 to 1985", {"first_year": 1985}),
        (
            "settings",
            "level_stress from 0.0 to 0.1",
            {"assumptions": Assumptions(level_stress=0.1)},
        ),
        ("simulation_noise", "seed from 0 to 1", {"seed": 1}),
    ]


@pytest.mark.parametrize("case", range(11))
def test_a_single_cause_is_named_and_no_other(pooled, synthetic, case):
    cause, detail, change = single_changes(pooled, synthetic)[case]
    found = attribute_change(pooled, replace(pooled, **change))
    assert list(named(found)) == [cause] and named(found)[cause].endswith(detail)
    assert found.causes["effect"].to_numpy() == pytest.approx(found.parts["change"].to_numpy())
    assert (found.parts["change"] != 0).all()


def test_data_that_the_model_is_not_given_are_no_cause(old, synthetic):
    north = synthetic["SYNTH_NORTH"]
    early = replace(north, deaths=north.deaths * np.where(north.years < 1970, 2, 1)[:, None])
    before = replace(old, first_year=1970, others={"SYNTH_EAST": synthetic["SYNTH_EAST"]})
    after = replace(before, target=early, others={"SYNTH_ISLE": synthetic["SYNTH_ISLE"]}, seed=1)
    assert list(named(attribute_change(before, after))) == ["simulation_noise"]


def test_a_variant_of_the_same_model_is_another_model(old):
    new = replace(old, variant="from_fitted", settings={"jump_off": "fitted"})
    assert named(attribute_change(old, new)) == {"model": "lee_carter to from_fitted"}


def test_published_paths_measure_one_cause_with_no_refit_and_name_several(old):
    def paths(seed, stress=0.0):
        fitted = fit_model("lee_carter", old.target, last_year=2015)
        return lambda: fitted.simulate(30, 20, seed, Assumptions(level_stress=stress))

    new = replace(old, seed=1)
    ends = {"old_paths": paths(0), "new_paths": paths(1), "refit": False}
    assert attribute_change(old, new, **ends).parts.equals(explain_change(old, new))
    several = attribute_change(old, replace(new, first_year=1970), **ends)
    assert list(named(several)) == ["settings", "simulation_noise"]
    assert several.parts.is_empty() and several.causes["effect"].is_null().all()

    upgraded = {"new_paths": paths(0), "same_methods": False}
    assert not named(attribute_change(old, old, old_paths=paths(0), **upgraded))
    moved = attribute_change(old, old, old_paths=paths(0, 0.1), **upgraded)
    assert list(named(moved)) == ["methods"] and (moved.parts["settings_or_model"] > 0.1).all()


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
