import io

import numpy as np
import openpyxl
import polars as pl
import pytest

from farr.models.errors import InputError
from farr.warehouse.sources.counts import read_hmd, scan_release

SEXES = ("female", "male")


def long_table(data, open_age=110, mark="+"):
    def closed(counts):
        return [*counts[:open_age], counts[open_age:].sum()]

    rows = [
        (int(year), f"{age}{mark if age == open_age else ''}", sex, *counts)
        for s, sex in enumerate(SEXES)
        for y, year in enumerate(data.years)
        for age, counts in enumerate(
            zip(closed(data.deaths[s, y]), closed(data.exposure[s, y]), strict=True)
        )
    ]
    return pl.DataFrame(rows, ["year", "age", "sex", "deaths", "exposure"], orient="row")


def workbook(sheets, above=()):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes: provisional figures"])
    for name, frame in sheets.items():
        sheet = book.create_sheet(name)
        for row in [*above, frame.columns, *frame.rows(), [], ["Source: our registers"]]:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def wide(table, across):
    down = "age" if across == "year" else "year"
    return {
        f"{measure} {sex}s": table.filter(sex=sex).pivot(across, index=down, values=measure)
        for measure in ("deaths", "exposure")
        for sex in SEXES
    }


def by_sex(table):
    return table.pivot("sex", index=["year", "age"], values=["deaths", "exposure"])


def two_headers(table):
    lines = by_sex(table).write_csv().split("\n", 1)[1]
    return ",,Deaths,,Exposure,\nYear,Age,Women,Men,Women,Men\n" + lines


FORMS = {
    "long csv": lambda t: {"isle.csv": t.write_csv()},
    "shuffled": lambda t: {"isle.csv": t.sample(fraction=1, shuffle=True, seed=1).write_csv()},
    "semicolons": lambda t: {"isle.csv": t.write_csv(separator=";", decimal_comma=True)},
    "parquet": lambda t: {"isle.parquet": parquet(t)},
    "workbook": lambda t: {"isle.xlsx": workbook({"data": t}, [["Deaths and exposure"], []])},
    "one value a row": lambda t: {"isle.csv": t.unpivot(index=["year", "age", "sex"]).write_csv()},
    "sexes across": lambda t: {"isle.csv": by_sex(t).write_csv()},
    "two header rows": lambda t: {"isle.csv": two_headers(t)},
    "years across": lambda t: {"isle.xlsx": workbook(wide(t, "year"))},
    "ages across": lambda t: {f"isle {n}.csv": f.write_csv() for n, f in wide(t, "age").items()},
    "wide parquet": lambda t: {f"isle {n}.parquet": parquet(f) for n, f in wide(t, "year").items()},
    "a file a measure": lambda t: {
        "isle_deaths.csv": t.drop("exposure").write_csv(),
        "isle_exposures.csv": t.drop("deaths").write_csv(),
    },
    "named in a column": lambda t: {"x.csv": t.with_columns(country=pl.lit("Isle")).write_csv()},
    "other columns": lambda t: {
        "isle.csv": t.with_columns(death_rate=0.5, population=pl.col("exposure") + 1).write_csv()
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_an_own_table_gives_the_same_counts(north, save, form):
    folder = save(FORMS[form](long_table(north)))
    archived = save(dict(scan_release(folder).raw_files()))
    for path in (folder, archived):
        data = read_hmd(path)["ISLE"]
        np.testing.assert_array_equal(data.years, north.years)
        np.testing.assert_array_equal([data.deaths, data.exposure], [north.deaths, north.exposure])


SAVED = {
    "byte-order mark": lambda t: t.write_csv().encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: t.write_csv(separator="\t").encode("utf-16"),
    "crlf": lambda t: t.write_csv(line_terminator="\r\n"),
    "decimal commas": lambda t: t.write_csv(separator=";", decimal_comma=True),
    "title rows": lambda t: "Office of the Isle\nBy year and age, final\n\n" + t.write_csv(),
    "blank rows": lambda t: t.write_csv(line_terminator="\n,,\n\n"),
    "capitals": lambda t: t.write_csv().upper(),
}


@pytest.mark.parametrize("across", [None, "year", "age"])
@pytest.mark.parametrize("saved", SAVED)
def test_an_own_table_gives_the_same_counts_however_it_was_saved(north, save, saved, across):
    table = long_table(north)
    frames = wide(table, across) if across else {"counts": table}
    files = {f"isle {name}.csv": SAVED[saved](frame) for name, frame in frames.items()}
    data = read_hmd(save(files))["ISLE"]
    np.testing.assert_array_equal([data.deaths, data.exposure], [north.deaths, north.exposure])


@pytest.mark.parametrize("open_age", [90, 100])
@pytest.mark.parametrize("form", ["parquet", "workbook", "years across", "ages across"])
def test_an_earlier_open_group_reads_alike_in_every_form(north, save, form, open_age):
    table = long_table(north, open_age)
    ours, plain = (read_hmd(save(FORMS[name](table)))["ISLE"] for name in (form, "long csv"))
    np.testing.assert_allclose([ours.deaths, ours.exposure], [plain.deaths, plain.exposure])


def test_one_file_may_hold_several_populations(synthetic, save):
    given = {code: data.window(2021) for code, data in synthetic.items()}
    parts = [long_table(data).with_columns(population=pl.lit(c)) for c, data in given.items()]
    read = read_hmd(save({"all.csv": pl.concat(parts).write_csv()}) / "all.csv")
    assert {c: data.digest for c, data in read.items()} == {c: d.digest for c, d in given.items()}


@pytest.mark.parametrize(("open_age", "mark"), [(90, "+"), (100, " and over"), (90, ""), (85, "+")])
def test_an_earlier_open_group_is_spread_and_keeps_its_totals(north, save, open_age, mark):
    folder = save({"isle.csv": long_table(north, open_age, mark).write_csv()})
    data = read_hmd(folder)["ISLE"]
    for ours, given in ((data.deaths, north.deaths), (data.exposure, north.exposure)):
        np.testing.assert_array_equal(ours[..., :open_age], given[..., :open_age])
        np.testing.assert_allclose(ours[..., open_age:].sum(-1), given[..., open_age:].sum(-1))
    (finding,) = scan_release(folder).read("ISLE").findings
    assert (finding.rule, finding.age) == ("open_age_spread", open_age)
    assert finding.severity == ("info" if open_age >= 90 else "warning")


def test_the_open_age_may_change_over_the_years(north, save):
    parts = [long_table(north.window(None, 2021), 100), long_table(north.window(2022), 90)]
    data = read_hmd(save({"isle.csv": pl.concat(parts).write_csv()}))["ISLE"]
    np.testing.assert_allclose(data.deaths.sum(-1), north.deaths.sum(-1))
    np.testing.assert_array_equal(data.deaths[:, :2, :100], north.deaths[:, :2, :100])


def test_ages_above_110_are_summed(north, save):
    table = long_table(north, mark="")
    extra = table.filter(age="110").with_columns(age=pl.lit("111+"), deaths=1.0, exposure=2.0)
    data = read_hmd(save({"isle.csv": pl.concat([table, extra]).write_csv()}))["ISLE"]
    np.testing.assert_array_equal(data.exposure[..., 110], north.exposure[..., 110] + 2)


REFUSED = {
    "needs an open group": lambda t: t.filter(pl.col("age").str.strip_chars("+").cast(int) < 80),
    "is not a sex": lambda t: t.with_columns(sex=(pl.col("sex") == "male") + 1),
    "which sex": lambda t: t.filter(sex="male").drop("sex"),
    "only both sexes together": lambda t: t.filter(sex="male").with_columns(sex=pl.lit("total")),
    "No exposure.*1 January": lambda t: t.rename({"exposure": "population"}),
    "swapped": lambda t: t.rename({"exposure": "deaths", "deaths": "exposure"}),
    "different units": lambda t: t.with_columns(pl.col("exposure") / 1000),
    "duplicate": lambda t: pl.concat([t, t[5]]),
    "also split by `cause`": lambda t: pl.concat([t.with_columns(cause=pl.lit(c)) for c in "ab"]),
    "No deaths given for female, 2020, at ages 70": lambda t: (
        t.unpivot(index=["year", "age", "sex"]).with_row_index().filter(pl.col("index") != 70)
    ),
    "cohorts": lambda t: t.with_columns(cohort=1900),
    "ambiguous": lambda t: t.with_columns(exposure=pl.lit("1,234"), deaths=1),
    "'2023b' is not a single year": lambda t: (
        t.unpivot(index=["year", "age", "sex"])
        .pivot("year", values="value")
        .rename({"2023": "2023b"})
    ),
    "no header": lambda t: t.drop("year"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_table_that_cannot_be_used_says_why(north, save, cause):
    with pytest.raises(InputError, match=cause):
        read_hmd(save({"isle.csv": REFUSED[cause](long_table(north)).write_csv()}) / "isle.csv")


def test_a_sheet_of_rates_is_not_taken_for_deaths(north, save):
    sheets = wide(long_table(north), "year")
    sheets["death rates females"] = sheets["exposure females"]
    data = read_hmd(save({"isle.xlsx": workbook(sheets)}))["ISLE"]
    np.testing.assert_array_equal(data.deaths, north.deaths)


def test_a_faulty_table_beside_a_sound_one_is_held_back_and_not_skipped(north, save):
    table = long_table(north)
    release = scan_release(
        save({"a.csv": table.write_csv(), "b.csv": table.drop("sex").write_csv()})
    )
    assert not release.read("A").findings
    assert "which sex" in release.read("B").findings[0].message
