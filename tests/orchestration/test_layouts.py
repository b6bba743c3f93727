"""Declared layouts, receipts and joined histories, from the command line to SQL."""

import re
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from weekly_tables import weekly_table

pytestmark = pytest.mark.slow
USED = "SELECT total FROM receipts WHERE item = 'deaths' AND read_as = 'used' AND input = '{}'"


def offices_table(data, first_ages, sexes=("female", "male")):
    ages = [*(f"{a}-{b - 1}" for a, b in pairwise(first_ages)), "100+"]
    deaths, exposure = (np.add.reduceat(c, first_ages, -1) for c in (data.deaths, data.exposure))
    years = [*map(str, data.years[:-1]), f"{data.last_year}*"]
    rows = [
        (years[y], sexes[s], ages[a], count, exposure[s, y, a])
        for (s, y, a), count in np.ndenumerate(deaths)
    ]
    return pl.DataFrame(rows, ["year", "sex", "age", "deaths", "exposure"], orient="row")


def test_a_refusal_is_settled_by_pasting_its_declaration(office, synthetic):
    north, path = synthetic["SYNTH_NORTH"].window(2018, 2019), office.folder / "isle.csv"
    offices_table(north, range(0, 101, 5), ("M", "H")).write_csv(path)
    refusal = office.farr("ingest", "--hmd", path, status=1).err
    office.configure(re.search(r"\[layouts.*\n.*\n", refusal)[0] + 'territory = "Man"\n')
    assert "'H' as male" in office.farr("ingest", "--hmd", path).err
    assert office.sql("SELECT population FROM populations") == [("MAN",)]
    assert office.sql(USED.format("counts")) == [(pytest.approx(north.deaths.sum()),)]
    marked = "SELECT DISTINCT year, estimated_from FROM observations WHERE provisional AND age = 0"
    assert office.sql(marked) == [(2019, "age group")]
    limits = "SELECT DISTINCT age, estimated, qx_lower IS NULL FROM abridged_life_tables"
    assert office.sql(f"{limits} WHERE age IN (0, 50) ORDER BY 1") == [
        (0, True, True),
        (50, False, False),
    ]


def test_flags_join_an_offices_years_to_hmds_and_stay_with_the_release(office, synthetic):
    north = synthetic["SYNTH_NORTH"]
    office.farr("ingest", "--hmd", office.release("hmd", {"NLD": north.window(2012, 2016)}))
    path, weeks = office.folder / "ours.csv", office.folder / "weeks.csv"
    offices_table(north.window(2015, 2018), range(101), "21").write_csv(path)
    weekly_table(north, (2018, 1), (2020, 2)).rename({"week": "hét"}).write_csv(weeks)
    flags = ("--territory", "NLD", "--sex-code", "1=male", "--sex-code", "2=female")
    flags += ("--join-history", "--declare", 'weeks.csv:columns={"hét"="week"}')
    office.farr("ingest", "--hmd", path, "--weekly", weeks, *flags)
    assert "up to date" in office.farr("ingest", "--hmd", path, "--weekly", weeks).err
    assert office.sql("SELECT min(year), max(year) FROM observations") == [(2012, 2019)]
    provisional = "SELECT DISTINCT year, estimated FROM observations WHERE provisional AND age = 9"
    assert sorted(office.sql(provisional)) == [(2018, False), (2019, True)]
    seam = "SELECT year FROM quality_findings WHERE rule = 'history_joined'"
    assert office.sql(seam) == [(2015,)]
    assert office.sql(USED.format("weekly")) == office.sql(
        "SELECT round(sum(deaths), 6) FROM weekly_deaths"
    )
