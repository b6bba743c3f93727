"""Counts in the forms in which offices keep and publish them. The layouts follow real downloads."""

import gzip
import json

import numpy as np
import polars as pl
import pytest

from farr.models.count_table import lay_out
from farr.models.coverage import Coverage
from farr.models.errors import InputError
from farr.warehouse.sources.counts import read_hmd, scan_release
from farr.warehouse.sources.vocabulary.ages import (
    INFANCY,
    NO_AGE,
    NOT_STATED,
    OPEN,
    REST,
    parse_ages,
)
from farr.warehouse.sources.vocabulary.codes import code_for

YEARS, SEXES, AGES = (2020, 2021, 2022), ("female", "male"), np.arange(91)
RATES = np.append(2e-4 + 3e-5 * np.exp(0.095 * AGES[:-1]), 0.25) * np.array([1, 1.4])[:, None, None]
SURVIVORS = 30_000 * np.exp(-np.cumsum(RATES, -1)) * np.where(AGES == 90, 4, 1)
JANUARY = 2 * np.round(SURVIVORS * np.array([1, 1.01, 1.02, 1.03])[:, None] / 2).astype(int)
EXPOSURE = (JANUARY[:, 1:] + JANUARY[:, :-1]) // 2
DEATHS = np.round(EXPOSURE * RATES).astype(int)
ABRIDGED = [0, 1, *range(5, 91, 5)]


def label(age, form="{}", last="90+"):
    return last if age == 90 else form.format(age)


def long(**columns):
    years = range(2020, 2020 + next(iter(columns.values())).shape[1])
    keys = [(sex, year, label(age)) for sex in SEXES for year in years for age in AGES]
    frame = pl.DataFrame(keys, ["sex", "year", "age"], orient="row")
    return frame.with_columns(**{name: values.ravel() for name, values in columns.items()})


PLAIN = long(deaths=DEATHS, exposure=EXPOSURE)
AGE = pl.col("age").str.strip_chars("+").cast(int)


def subtotal(name, first, last):
    sums = PLAIN.filter(AGE.is_between(first, last)).group_by("sex", "year", age=pl.lit(name))
    return sums.agg(pl.sum("deaths", "exposure"))


def lines(*rows, between=","):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def by_age(values, keys):
    """A row for each sex and age, with the years across."""
    return [(*keys(sex, age), *values[sex, :, age]) for sex in (0, 1) for age in AGES]


def eurostat_tsv(values):
    def keys(sex, age):
        return [f"A,NR,{'FM'[sex]},{label(age, 'Y{}', 'Y_OPEN') if age else 'Y_LT1'},NL"]

    years = range(2020, 2020 + values.shape[1])
    rows = [(row[0], *(f"{value} p" for value in row[1:])) for row in by_age(values, keys)]
    more = [(f"A,NR,F,{age},NL", *[cell] * len(years)) for age, cell in EUROSTAT_EXTRAS]
    return lines(("freq,unit,sex,age,geo\\TIME_PERIOD", *years), *rows, *more, between="\t")


EUROSTAT_EXTRAS = [("Y90", ": "), ("Y91", ": c"), ("UNK", "0 ")]


def sdmx(table, values):
    return (
        long(OBS_VALUE=values)
        .select(
            DATAFLOW=pl.lit(f"ESTAT:{table}(1.0)"),
            sex=pl.col("sex").replace({"female": "F:Females", "male": "M:Males"}),
            age=("Y" + pl.col("age")).replace("Y90+", "Y_GE90:90 years or over"),
            geo=pl.lit("Netherlands"),
            TIME_PERIOD="year",
            OBS_VALUE="OBS_VALUE",
            OBS_FLAG=pl.lit(""),
        )
        .write_csv()
    )


def infoshare(title, values):
    def keys(sex, age):
        return " " if age else SEXES[sex].title(), label(age, "{} years", "90 years and over")

    return lines([title], ("", "", *YEARS), *by_age(values, keys), ["Footnotes:"], ["1 year: May"])


def ages_across(title, values):
    ages = [label(age, "{} Years") for age in AGES]
    sexes = ["Female", *[""] * 90, "Male", *[""] * 90]
    rows = [(year, *values[:, y].ravel()) for y, year in enumerate(YEARS)]
    return lines([title], (" ", *sexes), (" ", *ages, *ages), *rows)


def pxweb(title, values):
    columns = [f"{year} {sex}s" for year in YEARS for sex in SEXES]
    rows = [
        (status, label(age, "{} years"), *(values[..., age].T.ravel() // share))
        for status, share in (("Married", 3), ("Total", 1))
        for age in AGES
    ]
    return lines([title], [], ("Marital status", "Age", *columns), *rows, between=";")


def genesis(title, columns, values):
    def keys(sex, age):
        name = label(age, "{}-Jährige", "90 Jahre und mehr") if age else "unter 1 Jahr"
        return ("weiblich", "männlich")[sex], name

    return lines([title], ("", "", *columns), *by_age(values, keys), between=";").encode("cp1252")


def sections(title, values):
    rows = by_age(values, lambda _, age: [label(age)])
    return lines([title], ("Age", *YEARS), ["Females"], *rows[:91], ["Males"], *rows[91:])


def statcan(title, values):
    ages = [label(age, "Age at time of death, {} years", "90 years and over") for age in AGES]
    return lines(
        [f'"{title} 1 2"'],
        ['"Table: 13-10-0709-01"'],
        ['"Geography 3"', '"Canada, place of residence"'],
        ("Sex", "Women+", "", "", "Men+", "", ""),
        ("Age group 4 5", *YEARS, *YEARS),
        ("", "Persons"),
        *((f'"{ages[age]}"', *values[..., age].ravel()) for age in AGES),
        ("Median age 6", *[41.5] * 6),
        ["Footnotes:"],
        (1, '"The category "Men+" includes"'),
    )


def json_stat(title, values):
    axes = {"sex": SEXES, "year": YEARS, "age": [label(age) for age in AGES]}
    dimension = {k: {"category": {"index": list(map(str, v))}} for k, v in axes.items()}
    cube = {"id": list(axes), "dimension": dimension, "value": values.ravel().tolist()}
    return json.dumps(cube | {"label": title})


def pc_axis(title, values):
    axes = {"sex": SEXES, "year": YEARS, "age": [label(age) for age in AGES]}
    listed = "".join(
        f'VALUES("{k}")={json.dumps(list(map(str, v)))[1:-1]};\n' for k, v in axes.items()
    )
    data = lines(*values.reshape(-1, 91), between=" ")
    head = f'CHARSET="ANSI";\nTITLE="{title}";\nSTUB="sex","year";\nHEADING="age";\n'
    return f"{head}{listed}DATA=\n{data};"


def r_matrices(header, between):
    return {
        f"{name}_{sex}.txt": lines(
            header, *((f'"{label(a)}"', *values[s, :, a]) for a in AGES), between=between
        )
        for name, values in (("Dxt", DEATHS), ("Ext", EXPOSURE))
        for s, sex in enumerate(SEXES)
    }


def pair(write, names=("MAN05221_20230712.csv", "MAN02008_20230713.csv")):
    titles = ("Deaths by sex and age", "Average population by sex and age")
    return {n: write(t, v) for n, t, v in zip(names, titles, (DEATHS, EXPOSURE), strict=True)}


def with_commas(value):
    return f"{value:,}"


DOWNLOADS = {
    "eurostat tsv": lambda: {
        "estat_demo_magec.tsv.gz": gzip.compress(eurostat_tsv(DEATHS).encode()),
        "estat_demo_pjan.tsv": eurostat_tsv(JANUARY),
    },
    "sdmx": lambda: {
        "a123.csv": sdmx("DEMO_MAGEC", DEATHS),
        "b456.csv": sdmx("DEMO_PJAN", JANUARY),
    },
    "labels written once": lambda: pair(infoshare),
    "sexes above ages": lambda: pair(ages_across),
    "pxweb with a further column": lambda: pair(pxweb),
    "sections": lambda: pair(sections),
    "statistics canada": lambda: pair(statcan),
    "json-stat": lambda: pair(json_stat, ("07902.json", "07459.json")),
    "pc-axis": lambda: pair(pc_axis, ("FOD207.px", "FOLK2.px")),
    "german, on 31 december": lambda: {
        "12613-0003.csv": genesis("Gestorbene: Deutschland", YEARS, DEATHS),
        "12411-0006.csv": genesis(
            "Bevölkerung", [f"31.12.{y}" for y in range(2019, 2023)], JANUARY
        ),
    },
    "write.csv": lambda: r_matrices(['""', *(f'"{year}"' for year in YEARS)], ","),
    "write.table": lambda: r_matrices([f'"X{year}"' for year in YEARS], " "),
    "day in the file's name": lambda: {
        "isle_deaths.csv": long(deaths=DEATHS).write_csv(),
        "isle_population_1_january.csv": long(pop=JANUARY).write_csv(),
    },
    "day in the heading": lambda: {
        "x.csv": PLAIN.rename({"exposure": "population_mid_year"}).write_csv()
    },
    "thousands": lambda: {
        "x.csv": long(deaths=DEATHS, **{"Exposure (thousands)": EXPOSURE / 1000}).write_csv()
    },
    "rates and exposure": lambda: {
        "x.csv": long(mx=DEATHS / EXPOSURE, exposure=EXPOSURE).write_csv()
    },
    "rates and deaths": lambda: {
        "x.csv": long(deaths=DEATHS, **{"Rate per 1,000": 1000 * DEATHS / EXPOSURE}).write_csv()
    },
    "thousands separators": lambda: {
        "x.csv": PLAIN.with_columns(
            pl.col("deaths", "exposure").map_elements(with_commas, pl.String)
        ).write_csv()
    },
    "subtotals": lambda: {
        "x.csv": pl.concat(
            [PLAIN, subtotal("5-9", 5, 9), subtotal("65+", 65, 90), subtotal("Total", 0, 90)]
        ).write_csv()
    },
}


def read_one(folder):
    release = scan_release(folder)
    (code,) = release.codes
    reading = release.read(code)
    return lay_out(reading.table), {finding.rule: finding for finding in reading.findings}


def closed(values):
    return np.concatenate([values[..., :90], values[..., 90:].sum(-1, keepdims=True)], axis=-1)


@pytest.mark.parametrize("form", DOWNLOADS)
def test_every_download_gives_the_counts_that_it_was_made_from(save, form):
    (data,) = read_hmd(save(DOWNLOADS[form]())).values()
    assert data.years.tolist() == list(YEARS)
    np.testing.assert_allclose([closed(data.deaths), closed(data.exposure)], [DEATHS, EXPOSURE])


@pytest.mark.parametrize(
    ("cell", "ages"),
    [
        ("On 1st year", (0, 0)), ("< 1 year", (0, 0)), ("Y_LT5", (0, 4)), ("Y5-9", (5, 9)),
        ("1 bis unter 5 Jahre", (1, 4)), ("De 1 a 4 años", (1, 4)), ("[5,10)", (5, 9)),
        ("Age at time of death, 5 to 9 years", (5, 9)), ("90+ years", (90, OPEN)),
        ("100 ans ou plus", (100, OPEN)), ("100 -", (100, OPEN)), ("Menores de un año", (0, 0)),
        ("over 85", (REST, OPEN)),
        ("Not Stated", (NOT_STATED,) * 2), ("All ages", (NO_AGE,) * 2), ("28 days", (INFANCY,) * 2),
        ("9-5", None), ("5.5", None), ("2020", None), ("01-Apr", None),
    ],
)  # fmt: skip
def test_age_labels(cell, ages):
    assert parse_ages(cell) == ages


@pytest.mark.parametrize("written", ["first ages", "ranges", "deaths only"])
def test_age_groups_keep_their_totals_and_are_marked(save, written):
    ends = [age - 1 for age in ABRIDGED[1:]] + [90]
    names = {
        label(age): f"{first}-{last}" if written != "first ages" and first < last else label(first)
        for first, last in zip(ABRIDGED, ends, strict=True)
        for age in range(first, last + 1)
    }
    grouped = PLAIN.group_by("sex", "year", pl.col("age").replace(names)).sum()
    exposure = PLAIN if written == "deaths only" else grouped
    files = {
        "deaths.csv": grouped.drop("exposure").write_csv(),
        "exposure.csv": exposure.drop("deaths").write_csv(),
    }
    counts, _ = read_one(save(files))
    ours = counts.values[:, :2]
    sums = [np.add.reduceat(values, ABRIDGED, -1) for values in (ours, [DEATHS, EXPOSURE])]
    np.testing.assert_allclose(*sums)
    np.testing.assert_allclose(
        (ours[0] / ours[1])[..., 50:85], (DEATHS / EXPOSURE)[..., 50:85], 0.02
    )
    assert counts.estimates[0, 0, 0, [0, 3, 95]].tolist() == ["", "age group", "open group"]
    assert (counts.estimates[1, 0, 0, 3] == "") == (written == "deaths only")


@pytest.mark.parametrize(
    ("kept", "first_ages"),
    [
        (pl.col("sex") == "male", (None, 0)),
        (AGE >= 50, (50, 50)),
        (AGE.is_between(55 + 5 * (pl.col("sex") == "female"), 89), (60, 55)),
    ],
)
def test_nothing_is_made_up_for_a_sex_or_age_that_was_not_given(save, kept, first_ages):
    counts, found = read_one(save({"x.csv": PLAIN.filter(kept).write_csv()}))
    data = counts.mortality("X")
    assert data.coverage == Coverage(first_ages)
    assert (np.isfinite(data.mx) == data.coverage.given[:, None]).all()
    assert np.nansum(data.deaths) == pytest.approx(PLAIN.filter(kept)["deaths"].sum())
    assert "partial_population" in found


def test_deaths_of_pension_ages_are_not_filled_with_zeros_below(save):
    deaths = long(deaths=DEATHS).filter(AGE >= 50).write_csv()
    files = {"deaths.csv": deaths, "exposure.csv": long(exposure=EXPOSURE).write_csv()}
    assert read_hmd(save(files))["OWN"].coverage == Coverage((50, 50))


def test_rows_without_deaths_may_be_left_out(save):
    deaths = np.random.default_rng(0).poisson(DEATHS / 50)
    files = {
        "deaths.csv": long(deaths=deaths).filter(pl.col("deaths") > 0).write_csv(),
        "exposure.csv": long(exposure=JANUARY / 50).write_csv(),
    }
    counts, found = read_one(save(files))
    np.testing.assert_allclose(closed(counts.values[0, :2]), deaths)
    assert found["rows_left_out"].cells == (deaths == 0).sum()
    assert "Only 2020-2022 is used" in found["years_in_common"].message


def test_exposure_that_was_left_out_with_such_rows_is_interpolated(save):
    deaths = np.random.default_rng(0).poisson(DEATHS / 10)
    table = long(deaths=deaths, exposure=EXPOSURE / 10).filter(pl.col("deaths") > 0)
    counts, _ = read_one(save({"x.csv": table.write_csv()}))
    np.testing.assert_allclose(closed(counts.values[0, :2]), deaths)
    np.testing.assert_allclose(closed(counts.values[1, :2]), EXPOSURE / 10, rtol=0.005)
    assert ((counts.estimates[1, :2, :, :90] == "no row") == (deaths[..., :90] == 0)).all()


def test_a_band_of_ages_is_not_a_population(save):
    table = PLAIN.with_columns(group=(AGE < 50).cast(str))
    assert scan_release(save({"x.csv": table.write_csv()})).codes == ("X",)


def test_deaths_of_unknown_age_are_shared_out(save):
    unknown = PLAIN.filter(age="7").with_columns(age=pl.lit("Unknown"), deaths=100, exposure=0)
    counts, _ = read_one(
        save({"x.csv": pl.concat([PLAIN, unknown], how="vertical_relaxed").write_csv()})
    )
    factor = 1 + 100 / DEATHS.sum(-1, keepdims=True)
    np.testing.assert_allclose(closed(counts.values[0, :2]), DEATHS * factor)


def test_a_year_that_is_not_over_is_left_out(save):
    year = pl.col("year").cast(str).replace("2022", "2022 (provisional and partial)")
    counts, found = read_one(save({"x.csv": PLAIN.with_columns(year).write_csv()}))
    assert (counts.years.tolist(), found["partial_year"].year) == ([2020, 2021], 2022)


def test_deaths_and_exposure_of_different_names_are_not_paired(save):
    files = {
        "north_deaths.csv": long(deaths=DEATHS).write_csv(),
        "south_exposure.csv": long(exposure=EXPOSURE).write_csv(),
    }
    assert scan_release(save(files)).codes == ("NORTH", "SOUTH")


def test_ages_reached_in_the_year_are_refused(save):
    heads = long(population_1_january=np.where(AGES == 0, 0, JANUARY)).write_csv()
    with pytest.raises(InputError, match="age last birthday"):
        read_hmd(save({"deaths.csv": long(deaths=DEATHS).write_csv(), "population.csv": heads}))


def test_row_numbers_are_not_taken_for_ages(save):
    rows = ((age + 1, *DEATHS[0, :, age]) for age in AGES)
    with pytest.raises(InputError, match="row numbers"):
        read_hmd(save({"Dxt_female.csv": lines(("", *YEARS), *rows)}))


@pytest.mark.parametrize("column", ["population", "region"])
def test_distinct_names_stay_distinct_and_are_shown_as_typed(save, column):
    names = ["Zone 東", "Zone 西", "東京", "Class A+", "Class A-", "Åre", "Are"]
    one_year = PLAIN.filter(year=2020)
    parts = [one_year.with_columns(pl.lit(name).alias(column)) for name in names]
    release = scan_release(save({"x.csv": pl.concat(parts).write_csv()}))
    readings = [release.read(code) for code in release.codes]
    assert sorted(reading.name for reading in readings) == sorted(names)
    assert all(reading.table.equals(readings[0].table) for reading in readings)
    assert code_for("Zone 東") in release.codes
    assert (code_for("North"), code_for("Class A+")) == ("NORTH", "CLASS_A_PLUS")


@pytest.mark.parametrize(
    "items",
    [
        ("Deaths_5x1", "Exposures_5x1", "Deaths_5x5"),
        ("Deaths_1x1", "Population"),
        ("Mx_1x1", "Deaths_1x1"),
    ],
)
def test_hmds_other_files_give_hmds_own_life_expectancy(shared, save, items):
    stats = shared / "oracle/hmd-2019/AUS/STATS"
    files = {}
    for item in items:
        rows = (stats / f"{item}.txt").read_text().splitlines(True)
        files[f"{item}.txt"] = "".join(rows[:3] + [row for row in rows[3:] if row.strip() > "2010"])
    table = np.genfromtxt(stats / "fltper_1x1.txt", skip_header=3)[:, -1].reshape(-1, 111)
    ours = read_hmd(save(files))["AUS"].ex[0]
    np.testing.assert_allclose(ours[:, [0, 65]], table[-7:, [0, 65]], atol=0.025)


def test_statistics_icelands_downloads_are_one_population(shared, hmd):
    (ours,) = read_hmd(shared / "cases/real/statistics_iceland").values()
    theirs = hmd["ISL"].window(1998, 2022)
    assert np.abs(ours.ex - theirs.ex)[..., [0, 65]].mean() < 0.05
