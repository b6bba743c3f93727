import gzip
import tomllib
from datetime import date

import polars as pl
import pytest
from weekly_tables import GROUPS, weekly_table

from farr.models.errors import InputError
from farr.warehouse.sources.counts import scan_release
from farr.warehouse.sources.hmd import write_hmd_folder
from farr.warehouse.sources.weekly import is_weekly, read_weekly, scan_weekly, series_for, table

WEEK = ("year", "week")
ISO_WEEK = pl.format("{}-W{}", "year", pl.col("week").cast(pl.String).str.zfill(2))


@pytest.fixture(scope="module")
def plain(synthetic):
    rows = weekly_table(synthetic["SYNTH_NORTH"], (2020, 50), (2021, 3))
    return rows.with_columns(population=pl.lit("DNK"))


def cells_of(tmp_path, content, name="weeks.csv"):
    content = content.write_csv() if isinstance(content, pl.DataFrame) else content
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert is_weekly(tmp_path / name)
    return read_weekly(tmp_path / name)["DNK"].cells


def stmf_input(rows):
    widths = dict(zip(GROUPS, ("15", "50", "10", "10", "+"), strict=True))
    return rows.select(
        PopCode="population",
        Area=1,
        Year="year",
        Week="week",
        Sex=pl.col("sex").str.head(1),
        Age=pl.col("age").replace_strict(GROUPS),
        AgeInterval=pl.col("age").replace_strict(widths),
        Deaths="deaths",
    )


def stmf_output(rows):
    wide = rows.rename({"population": "CountryCode"}).pivot("age", values="deaths")
    wide = wide.rename(lambda c: "D" + c.replace("-", "_").replace("+", "p") if c in GROUPS else c)
    return "# Last modified\n#\n" + wide.with_columns(R0_14=0.001, Split=0).write_csv()


def one_country(rows):
    header, *lines = rows.pivot("age", values="deaths").write_csv().splitlines()
    return "\n".join([",".join([header, *GROUPS]), *(line + ",0.01" * 5 for line in lines)])


def eurostat(rows):
    ages = dict(zip(GROUPS, ("Y_LT15", "Y15-64", "Y65-74", "Y75-84", "Y_GE85"), strict=True))
    keys = pl.format("W,{},{},NR,DK", pl.col("age").replace(ages), pl.col("sex").str.head(1))
    long = rows.select(
        keys.alias("freq,age,sex,unit,geo\\TIME_PERIOD"),
        week=ISO_WEEK,
        n=pl.format("{} p", "deaths"),
    )
    return long.pivot("week", values="n").write_csv(separator="\t")


def week_ending(rows):
    fridays = [date.fromisocalendar(*week, 5).strftime("%d/%m/%Y") for week in rows[WEEK].rows()]
    return rows.drop(WEEK).with_columns(pl.Series("Week ending", fridays))


LAYOUTS = {
    "STMF input": stmf_input,
    "STMF input, zipped": lambda rows: gzip.compress(stmf_input(rows).write_csv().encode()),
    "STMF output": stmf_output,
    "STMF output of one country": one_country,
    "Eurostat": eurostat,
    "week ending": week_ending,
    "ISO weeks": lambda rows: rows.with_columns(week=ISO_WEEK).drop("year"),
    "first ages only": lambda rows: rows.with_columns(pl.col("age").replace_strict(GROUPS)),
    "decimal commas": lambda rows: rows.write_csv(separator=";", decimal_comma=True).encode(
        "utf-16"
    ),
    "subtotals": lambda rows: pl.concat(
        [
            rows,
            rows.filter(pl.col("age") >= "65")
            .group_by(pl.exclude("age", "deaths"))
            .agg(pl.sum("deaths"), age=pl.lit("65+")),
        ],
        how="diagonal",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_deaths(tmp_path, plain, layout):
    cells = cells_of(tmp_path, LAYOUTS[layout](plain))
    assert cells["deaths"].to_list() == pytest.approx(plain["deaths"].to_list())
    assert cells.select("year", "week", "sex").equals(plain.select("year", "week", "sex"))
    assert cells["last_age"].head(5).to_list() == [14, 64, 74, 84, 110]


def test_a_large_file_is_read_like_a_small_one(tmp_path, plain, monkeypatch):
    small = cells_of(tmp_path, text := stmf_output(plain).replace("\n", "\r\n"))
    monkeypatch.setattr(table, "_LARGE_BYTES", 0)
    assert cells_of(tmp_path, text).equals(small)


def test_the_file_names_the_population_if_no_column_does(tmp_path, plain):
    assert len(cells_of(tmp_path, plain.drop("population"), "Denmark weekly deaths 2021.csv"))


def test_deaths_of_unknown_age_and_week_are_counted_once(tmp_path, plain):
    extra = [("DNK", 2020, "53", "male", "UNK", 30.0), ("DNK", 2020, "UNK", "male", "85+", 50.0)]
    rows = plain.cast({"week": pl.String})
    cells = cells_of(tmp_path, pl.concat([rows, pl.DataFrame(extra, rows.schema, orient="row")]))
    first, second = (plain.filter(year=year)["deaths"].sum() for year in (2020, 2021))
    assert cells.filter(year=2020)["deaths"].sum() == pytest.approx(first + 80)
    # The next year has none yet, and is given the same share.
    assert cells.filter(year=2021)["deaths"].sum() == pytest.approx(
        second * (1 + 50 / (first + 30))
    )


def test_a_total_is_not_shared_out_among_groups_that_leave_ages_out(tmp_path, plain):
    totals = plain.group_by("population", *WEEK, "sex").agg(pl.sum("deaths"), age=pl.lit("Total"))
    cells = cells_of(tmp_path, pl.concat([plain.filter(age="85+"), totals], how="diagonal"))
    assert set(cells.select("age", "last_age").rows()) == {(0, 110)}
    assert cells["deaths"].sum() == pytest.approx(plain["deaths"].sum())


def test_a_week_that_lacks_a_large_group_is_absent(tmp_path, plain):
    assert cells_of(tmp_path, plain.head(-1))["week"][-1] == 2
    assert cells_of(tmp_path, plain.remove(week=3, age="0-14", sex="male"))["week"][-1] == 3


@pytest.mark.parametrize(
    ("column", "text", "cause"),
    [
        ("deaths", "-4", "negative"),
        ("deaths", "many", "not a number"),
        ("week", "54", "not a week"),
        ("sex", "2", "not a sex"),
        ("age", "old", "not an age group"),
        ("age", "15-64", "again"),
    ],
)
def test_a_fault_names_its_line_and_spares_other_series(tmp_path, plain, column, text, cause):
    rows = pl.concat([plain, plain.with_columns(population=pl.lit("SWE"))]).cast(pl.String)
    rows[2, column] = text
    rows.write_csv(tmp_path / "weeks.csv")
    with pytest.raises(InputError, match=rf"weeks.csv, line 4: .*{cause}"):
        read_weekly(tmp_path / "weeks.csv")
    assert list(scan_weekly(tmp_path / "weeks.csv").series) == ["SWE"]


def test_yearly_tables_are_not_taken_for_weekly_ones(tmp_path):
    (tmp_path / "a.csv").write_text("time,age,sex,deaths,exposure\n2020,0,f,1,100\n")
    assert not is_weekly(tmp_path)
    with pytest.raises(InputError, match="holds no weekly deaths"):
        read_weekly(tmp_path)


def test_only_the_same_territory_is_matched():
    known = {"DEUTNP", "GBRTENW", "GBR_SCO", "GBR_NIR"}.__contains__
    assert series_for("DEUTW", known) == ()
    assert series_for("GBR_NP", known) == ("GBRTENW", "GBR_SCO", "GBR_NIR")


def test_weekly_deaths_beside_a_release_do_not_enter_it(tmp_path, plain, synthetic):
    write_hmd_folder({"SYNTH_ISLE": synthetic["SYNTH_ISLE"].window(2020)}, tmp_path)
    plain.write_csv(tmp_path / "weeks.csv")
    release = scan_release(tmp_path)
    assert release.codes == ("SYNTH_ISLE",) and "--weekly" in release.notices[0]
    assert not is_weekly(tmp_path)


def test_a_week_that_is_split_at_new_year_is_joined(tmp_path):
    weeks = [(2021, 51), (2021, 52), (2022, 1), (2024, 52), (2025, 1), (2025, 2)]
    whole = pl.DataFrame([(*week, 700) for week in weeks], ["year", "week", "deaths"], orient="row")
    parts = [(2021, 51, 700), (2021, 52, 500), (2022, 0, 200), (2022, 1, 700), (2024, 52, 700)]
    parts += [(2024, 53, 200), (2025, 1, 500), (2025, 2, 700)]
    split = pl.DataFrame(parts, whole.columns, orient="row")
    assert cells_of(tmp_path, split, "DNK.csv").equals(cells_of(tmp_path, whole, "DNK.csv"))


def small(ages, deaths, **columns):
    rows = [(2020, week, *row) for week in range(1, 21) for row in zip(ages, deaths, strict=True)]
    frame = pl.DataFrame(rows, ["year", "week", "age", "deaths"], orient="row")
    return frame.with_columns(**{"population": pl.lit("DNK")} | columns)


def test_groups_that_touch_lose_no_deaths(tmp_path):
    cells = cells_of(tmp_path, small(["0-30", "30-35", "35-80", "80+"], [30, 20, 400, 500]))
    first = cells.filter(week=1).select("age", "last_age", "deaths").rows()
    assert first == [(0, 29, 30), (30, 34, 20), (35, 79, 400), (80, 110, 500)]


def test_a_row_that_holds_others_has_to_be_their_sum(tmp_path):
    ages = ["0-79", "80+", "80-89", "90+"]
    assert cells_of(tmp_path, small(ages, [400, 500, 300, 200]))["deaths"].sum() == 20 * 900
    with pytest.raises(InputError, match=r"have 700 deaths .* add up to 500"):
        cells_of(tmp_path, small(ages, [400, 700, 300, 200]))


def test_a_thousand_among_whole_numbers_is_read(tmp_path):
    rows = small(["0-79", "80+"], ["400", "900"])
    rows[3, "deaths"] = "1,020"
    assert cells_of(tmp_path, rows)["deaths"].max() == 1020


def test_a_stray_mark_in_a_name_is_questioned_and_the_answer_can_be_pasted(tmp_path):
    rows = small(["0-79", "80+"], [400, 500], population=pl.lit("North"))
    rows[3, "population"] = "North."
    rows.write_csv(path := tmp_path / "weeks.csv")
    with pytest.raises(InputError, match="one place") as refusal:
        scan_weekly(path)
    files = scan_weekly(path, tomllib.loads(str(refusal.value).partition("\n")[2])["layouts"])
    balance = files.receipts["NORTH"].drop_nulls("total").select("read_as", "total").rows()
    assert balance == [("in the files", 18_000), ("used", 18_000)]


def test_declared_columns_and_codes_are_read_and_a_further_column_is_summed(tmp_path):
    plain = pl.concat(small(["0-79", "80+"], [400, 500], sex=pl.lit(sex)) for sex in "fm")
    coded = plain.with_columns(pl.col("sex").replace({"f": "2", "m": "1"}), pl.col("deaths") // 2)
    coded = pl.concat(coded.with_columns(hely=pl.lit(place)) for place in "ab")
    coded.rename({"week": "hét", "sex": "nem"}).write_csv(path := tmp_path / "x.csv")
    columns = {"hét": "week", "nem": "sex", "hely": "sum"}
    layout = {"columns": columns, "sexes": {"1": "male", "2": "female"}, "territory": "Isle"}
    assert read_weekly(path, {"x.*": layout})["ISLE"].cells.equals(cells_of(tmp_path, plain))
