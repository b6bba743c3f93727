"""The gate on HMD's own files, untouched and with faults planted in their text."""

import re
from functools import cache

import pytest

from farr.quality.validation import validate
from farr.warehouse.sources.counts import read_hmd, scan_release

FEMALE_CELL = r"(?m)^( +{year} +{age} +)(\S+)(.*\n)"


def check(path, code, previous=None):
    reading = scan_release(path).read(code)
    return validate(code, reading.table, reading.findings, previous, None)


def of_rule(result, rule):
    return [finding for finding in result.findings if finding.rule == rule]


@pytest.fixture(scope="module")
def untouched(shared):
    return cache(lambda code: check(shared / "hmd", code))


@pytest.fixture
def plant(shared, tmp_path):
    def plant(item, change, code="DNK"):
        for name in ("Deaths", "Exposures"):
            text = (shared / f"hmd/{code}/STATS/{name}_1x1.txt").read_text()
            (tmp_path / f"{name}_1x1.txt").write_text(change(text) if name == item else text)
        return check(tmp_path, code)

    return plant


def in_row(year, age, replacement):
    return lambda text: re.sub(FEMALE_CELL.format(year=year, age=age), replacement, text)


def test_every_population_passes_with_few_warnings_since_1950(hmd, untouched):
    for code, data in hmd.items():
        result = untouched(code)
        assert result.passed
        assert result.mortality.digest == data.digest
        warnings = [found for found in result.findings if found.severity == "warning"]
        assert sum((found.last_year or 1950) >= 1950 for found in warnings) <= 20


def test_the_uks_cohorts_of_1919_and_1920_are_flagged(untouched):
    anomalies = of_rule(untouched("GBR_NP"), "cohort_anomaly")
    (found,) = (found for found in anomalies if found.year - found.age in (1919, 1920))
    assert "cohorts of 1919-192" in found.message


def test_icelands_zeros_and_belgiums_war_years_are_only_noted(untouched):
    (war,) = of_rule(untouched("BEL"), "missing_years")
    assert (war.severity, war.first_year, war.last_year) == ("info", 1914, 1918)
    zeros = of_rule(untouched("ISL"), "zero_exposure_at_oldest_ages")
    zeros += of_rule(untouched("ISL"), "rate_above_one_at_oldest_ages")
    assert min(found.first_age for found in zeros) == 88
    assert {found.severity for found in zeros + of_rule(untouched("ISL"), "zero_deaths")} == {
        "info"
    }


@pytest.mark.parametrize(("code", "year"), [("ESP", 1918), ("ESP", 2020), ("USA", 2020)])
def test_pandemics_are_shocks(untouched, code, year):
    shocks = of_rule(untouched(code), "mortality_shock")
    assert any(found.first_year <= year <= found.last_year for found in shocks)


@pytest.mark.parametrize(("year", "age"), [(1990, 50), (2024, 70), (2000, 0)])
def test_an_exposure_ten_times_too_large_is_found(plant, year, age):
    result = plant("Exposures", in_row(year, age, lambda m: f"{m[1]}{float(m[2]) * 10:.2f}{m[3]}"))
    places = [(found.sex, found.year, found.age) for found in of_rule(result, "exposure_jump")]
    assert ("female", year, age) in places
    assert result.passed


@pytest.mark.parametrize("code", ["DNK", "ISL"])
def test_zero_deaths_at_age_70_are_found(plant, code):
    result = plant("Deaths", in_row(2015, 70, r"\g<1>0.00\3"), code)
    found = of_rule(result, "unexpected_zero_deaths")[-1]
    assert (found.severity, found.sex, found.year, found.age) == ("warning", "female", 2015, 70)


@pytest.mark.parametrize(
    ("rule", "replacement"),
    [
        ("negative_value", r"\1-\2\3"),
        ("non_numeric_value", r"\1x\3"),
        ("duplicate_cell", r"\g<0>\g<0>"),
    ],
)
def test_a_bad_row_is_found_at_its_line(plant, rule, replacement):
    result = plant("Deaths", in_row(1990, 50, replacement))
    errors = [found for found in result.findings if found.severity == "error"]
    assert {(found.rule, found.year, found.age) for found in errors} == {(rule, 1990, 50)}
    line = 4 + (1990 - 1835) * 111 + 50 + (rule == "duplicate_cell")
    assert errors[0].sex == "female"
    assert f"Deaths_1x1.txt, line {line}:" in errors[0].message
    assert result.mortality is None


def test_a_cut_off_file_is_found_where_it_ends(plant):
    result = plant("Deaths", lambda text: text[: re.search(r"2001 +37 +\d", text).end()])
    (found,) = of_rule(result, "cut_off_file")
    assert (found.severity, found.year, found.age) == ("error", 2001, 37)
    assert not result.suites["structure"].passed


def test_another_countrys_exposures_are_found_without_their_title(plant, shared):
    def norways(text):
        rows = (shared / "hmd/NOR/STATS/Exposures_1x1.txt").read_text().splitlines(keepends=True)
        return "".join(text.splitlines(keepends=True)[: 3 + 11 * 111] + rows[3:])

    assert of_rule(plant("Exposures", norways), "different_populations")


def test_australias_newer_release_revises_the_older(shared):
    older = read_hmd(shared / "oracle/hmd-2019")["AUS"]
    result = check(shared / "hmd", "AUS", older)
    assert result.passed
    revised = {(found.sex, found.last_year) for found in of_rule(result, "large_revision")}
    assert revised == {("female", 2016), ("male", 2016)}
