"""Rating factors and percentages by age in a saved basis, and counts in bands."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import farr
from farr.assets.schemes.scheme_inputs import LoadedScheme
from farr.assets.settings.schemes import SchemeSettings
from farr.models.errors import InputError

AGES = np.arange(60, 105)
FORCE = 2e-5 * np.exp(0.1 * np.arange(121))
TRUE = {"works": 1.3, "staff": 0.75}


@pytest.fixture
def basis(tmp_path):
    pl.DataFrame({"age": range(121), "qx": -np.expm1(-FORCE)}).write_csv(tmp_path / "table.csv")
    return {"table": str(tmp_path / "table.csv"), "improvement": "none"}


def counts(by_age=1.0):
    """Deaths just as expected, in a scheme too large for the prior to matter."""
    exposure = 3e5 * np.exp(-np.cumsum(FORCE[AGES]))
    return pl.concat(
        pl.DataFrame(
            {"sex": "M", "Pay Grade": group, "age": AGES, "exposure": size * exposure}
        ).with_columns(deaths=size * exposure * FORCE[AGES] * TRUE[group] * by_age)
        for group, size in (("works", 3), ("staff", 1))
    )


def loaded(tmp_path, mortality, **columns):
    table = pl.DataFrame({"sex": "M", "age": 70, "pension": [1000, 1000], **columns})
    table.write_csv(path := tmp_path / "members.csv")
    settings = SchemeSettings(members=path, mortality=mortality, valuation_date=date(2026, 1, 1))
    return LoadedScheme(settings, tmp_path)


def each(scheme):
    at = scheme.position
    return [at.only(np.arange(2) == i).cash_flows().value(0.03).mean() for i in range(2)]


@pytest.mark.slow
def test_saved_factors_are_applied_once(tmp_path, basis):
    study = farr.experience(counts(), basis=basis, factors="Pay Grade", home=tmp_path)
    saved = str(study.save_basis(str(tmp_path / "own.toml")))
    right = each(loaded(tmp_path, basis, multiplier=list(TRUE.values())))
    grades = {"Pay grade": ["Works", "staff"]}
    assert each(loaded(tmp_path, saved, **grades)) == pytest.approx(right, rel=2e-4)

    printed = dict(study.factors.select("level", "multiplier").rows())
    repeated = {"multiplier": [printed[level] for level in TRUE]}
    twice = loaded(tmp_path, saved, **grades, **repeated)
    assert each(twice) == pytest.approx(right, rel=2e-4)
    assert "count once" in twice.warnings[0]
    assert twice.controls["columns"].filter(column="multiplier")["read_as"].item() == "not used"
    with pytest.raises(InputError, match="count twice"):
        each(loaded(tmp_path, saved, **repeated))
    assert "no such column" in loaded(tmp_path, saved).warnings[0]

    in_python = farr.mortality_basis(saved), 0.03
    with pytest.warns(UserWarning, match="count once"):
        graded = twice.file.members
        assert farr.value_scheme(graded, *in_python).path_liabilities.mean() == pytest.approx(
            sum(right), rel=2e-4
        )

    again = farr.experience(counts(), basis=saved, by="Pay Grade", home=tmp_path)
    assert again.by["pay_grade"]["ratio"].to_list() == pytest.approx([1, 1], abs=1e-3)


def test_the_factor_age_is_saved_as_percentages(tmp_path, basis):
    deaths = counts(np.linspace(0.7, 1.1, len(AGES)))
    study = farr.experience(deaths, basis=basis, factors=["age", "Pay Grade"], home=tmp_path)
    saved = str(study.save_basis(str(tmp_path / "own.toml")))
    before, after = (
        farr.experience(deaths, basis=own, home=tmp_path).by["age"]["ratio"].to_numpy()
        for own in (basis, saved)
    )
    assert np.ptp(before) > 0.3
    assert after == pytest.approx(1, abs=0.02)


def test_a_level_with_few_deaths_is_drawn_towards_the_average(tmp_path, basis):
    small = counts().with_columns(pl.col("exposure", "deaths") / 30_000)
    factors = farr.experience(small, basis=basis, factors="Pay Grade", home=tmp_path).factors
    saved = dict(factors.select("level", "saved").rows())
    assert 1 < saved["works"] / saved["staff"] < 1.3


@pytest.mark.parametrize("form", ["{first}-{last}", "{first} to {next}", "{first}"])
def test_counts_in_five_year_bands_give_the_ratio_of_single_ages(tmp_path, basis, form):
    def label(age):
        first = min(age // 5 * 5, 100 if form == "{first}" else 90)
        is_open = first == 90 and form != "{first}"
        return "90+" if is_open else form.format(first=first, last=first + 4, next=first + 5)

    single = counts().drop("Pay Grade")
    bands = (
        single.with_columns(pl.Series("age", map(label, single["age"])))
        .group_by("sex", "age")
        .sum()
    )
    right, found = (farr.experience(own, basis=basis, home=tmp_path) for own in (single, bands))
    assert found.total["deaths"].item() == pytest.approx(right.total["deaths"].item())
    assert found.total["ratio"].item() == pytest.approx(right.total["ratio"].item(), rel=0.01)
    assert found.graduation.is_empty()
