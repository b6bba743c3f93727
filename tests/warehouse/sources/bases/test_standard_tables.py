from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farr.assets.basis_settings import BasisSettings
from farr.assets.recipes.bases import LoadedBasis
from farr.assets.saved_bases import find_basis, save_basis
from farr.models.bases.base_table import BaseTable
from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale
from farr.models.errors import InputError
from farr.models.pensions.annuities import annuity_values
from farr.warehouse.sources.bases import read_base_table, read_improvement

AGES = range(50, 111)


def soa(number):
    return Path(str(files("pymort") / "table_xml" / f"t{number}.xml"))


def loaded(**settings):
    return LoadedBasis(BasisSettings(**settings), Path("no home"))


def annuity(**settings):
    basis = loaded(**settings).basis
    return annuity_values(basis, sex="male", age=65, year=2026, discount=0.03)[0]


def sheet(folder, header, line):
    (path := folder / "male.csv").write_text("\n".join([header, *map(line, AGES)]))
    return path


def gompertz(age):
    return 1 - np.exp(-2e-5 * np.exp(0.1 * np.asarray(age)))


def test_a_scale_of_negative_numbers_is_questioned_and_then_read_as_stated():
    australia = {"table": soa(1439), "base_year": 2006, "improvement": soa(1441)}
    with pytest.raises(InputError, match="--improvement-form change"):
        annuity(**australia)
    assert annuity(**australia, improvement_form="change") == pytest.approx(16.988, abs=5e-4)
    assert "rises for ever" in loaded(**australia, improvement_form="scale").notices[-1]


@pytest.mark.parametrize("rates", [(-0.03, -0.02, 0.015), (0.02, 0.01, 0.0), (0.01, 0.01, 0.01)])
def test_the_sign_is_judged_by_the_rates_that_last(tmp_path, rates):
    def scale(sign):
        line = ",".join(f"{sign * rate}" for rate in rates)
        return sheet(tmp_path, "age,2020,2021,2022", lambda age: f"{age},{line}")

    assert read_improvement(scale(1)).rates[1, :, 70] == pytest.approx(rates)
    with pytest.raises(InputError, match="rise for ever"):
        read_improvement(scale(-1))
    assert read_improvement(scale(-1), "change").rates[1, :, 70] == pytest.approx(rates)


def test_a_negative_yearly_rate_is_taken_with_a_notice():
    basis = loaded(table=soa(2338), base_year=2000, improvement=-0.01)
    assert "rises for ever" in basis.notices[-1]


@pytest.mark.parametrize(
    ("number", "age", "qx"), [(2360, 65, 0.014243), (2371, 69, 0.021236), (811, 69, 0.01877)]
)
def test_a_select_table_gives_its_ultimate_rates(number, age, qx):
    table = read_base_table(soa(number))
    assert np.nanmax(table.qx[:, 0, age]) == qx
    assert "only the ultimate rates" in table.notices[0]


def test_select_rates_can_still_be_named():
    assert read_base_table(f"{soa(811)}#select").qx[0, 0, 60] == 0.00513


def test_a_sheet_gives_its_ultimate_column_unless_its_ages_are_those_at_entry(tmp_path):
    def table(ages):
        header = f"{ages},Duration 0,Duration 1,Durations 2+"
        return sheet(
            tmp_path, header, lambda x: ",".join(map(str, [x, *gompertz([x - 4, x - 2, x])]))
        )

    assert read_base_table(table("Age")).qx[1, 0, 65] == pytest.approx(gompertz(65))
    with pytest.raises(InputError, match="several tables"):
        read_base_table(table("Age at entry"))


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (1577, "by year of birth"),
        (1578, "by year of birth"),
        (1554, "only select rates"),
        (2153, "only select rates"),
        (2718, "survivors"),
        (2965, "abridged"),
        (3140, "factors that adjust"),
    ],
)
def test_a_table_that_cannot_serve_is_refused_for_its_true_cause(number, cause):
    with pytest.raises(InputError, match=cause):
        read_base_table(soa(number))


def test_a_table_by_age_last_birthday_is_moved_only_when_the_user_says_so():
    nearest, last = ({"table": soa(number), "improvement": "none"} for number in (881, 883))
    assert "--age-definition last_birthday" in loaded(**last).notices[0]
    assert loaded(**nearest).notices == loaded(**last, age_definition="exact").notices == []
    assert annuity(**last) == annuity(**last, age_definition="exact") < 0.99 * annuity(**nearest)
    moved = annuity(**last, age_definition="last_birthday")
    assert moved == pytest.approx(annuity(**nearest), rel=5e-4)


@pytest.mark.parametrize(("which", "older"), [("last", 0.5), ("next", -0.5)])
def test_moving_half_a_year_recovers_gompertzs_law(tmp_path, which, older):
    path = sheet(tmp_path, f"Age {which} birthday,qx", lambda x: f"{x},{gompertz(x + older)}")
    assert f"{which}_birthday" in read_base_table(path).notices[0]
    table = read_base_table(path, age_definition=f"{which}_birthday")
    assert table.qx[1, 0, 51:100] == pytest.approx(gompertz(range(51, 100)), rel=3e-4)
    assert table.ages(1)[0] == AGES[0]


def test_a_table_dated_in_july_gets_half_a_year_less_improvement(tmp_path):
    pensioners = {"table": soa(2338), "improvement": 0.015}
    assert annuity(**pensioners, base_year=2000) == pytest.approx(16.850, abs=5e-4)
    assert annuity(**pensioners, base_date="2000-07-01") == pytest.approx(16.814, abs=5e-4)
    save_basis(BasisSettings(**pensioners, base_date="2000-07-01"), "own", tmp_path)
    assert find_basis("own", {}, tmp_path).base_date == date(2000, 7, 1)


@given(st.dates(date(2001, 1, 1), date(2008, 12, 31)), st.integers(0, 99))
def test_one_surface_dated_at_any_day_gives_the_same_rates(day, seed):
    falls = np.random.default_rng(seed).uniform(-0.02, 0.04, (10, 1))
    scale, years = Scale.of("", {"male": (0, falls)}, 2001), np.arange(2000, 2015)
    table = BaseTable.of("", {"male": (50, gompertz(range(50, 112)) / 2)}, 2000)
    first = MortalityBasis(table, scale)
    before, after = first.qx(np.array([day.year, day.year + 1]))[1, :, 50:]
    part = table.at_date(day).elapsed
    assert part == pytest.approx((day - date(day.year, 1, 1)).days / 365, abs=0.01)
    dated = BaseTable.of("", {"male": (50, before ** (1 - part) * after**part)}).at_date(day)
    np.testing.assert_allclose(MortalityBasis(dated, scale).qx(years), first.qx(years))


def test_a_year_or_a_date_replaces_the_one_that_would_be_inherited():
    dated = {"table": soa(2338), "base_date": "2000-07-01", "improvement": 0.01}
    basis = loaded(**dated, spouses={"base_year": 2005}, before_retirement=soa(2360)).basis
    assert [(t.base_year, t.elapsed) for t in basis.tables] == [(2000, 0.5), (2000, 0.5), (2005, 0)]
    assert BasisSettings(**dated).with_changes(base_year=2003).base_date is None


def test_a_date_or_an_age_definition_needs_a_table():
    with pytest.raises(InputError, match="describe a table from a file"):
        annuity(improvement="none", age_definition="last_birthday")
