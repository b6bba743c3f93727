"""Every number is used, is a total of others, or is set aside for a reason that is stated."""

import tomllib
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from farr.models.age_reached import by_last_birthday
from farr.models.count_table import lay_out
from farr.models.errors import InputError
from farr.quality.validation import validate
from farr.warehouse.sources.counts import join_history, read_hmd, scan_release, single_ages
from farr.warehouse.sources.vocabulary.sexes import sex_of

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[4])
    layouts = import_module("benchmarks.count_layouts")
DEATHS, EXPOSURE, JANUARY = layouts.DEATHS, layouts.EXPOSURE, layouts.JANUARY
AGE, COUNT = pl.col("age").str.strip_chars("+").cast(int, strict=False), pl.col("deaths")


def long(first_year=2021, **columns):
    keys = [
        (("female", "male")[sex], str(first_year + year), "95+" if age == 95 else str(age))
        for sex, year, age in np.ndindex(next(iter(columns.values())).shape)
    ]
    frame = pl.DataFrame(keys, ["sex", "year", "age"], orient="row")
    return frame.with_columns(**{name: values.ravel() for name, values in columns.items()})


PLAIN = long(deaths=DEATHS, exposure=EXPOSURE)


def with_total(column, factor=1.0, label="Total", rows=True):
    keys = [key for key in ("sex", "year", "age") if key != column]
    sums = PLAIN.filter(rows).group_by(keys).agg(COUNT.sum() * factor, pl.sum("exposure"))
    return pl.concat([PLAIN, sums.with_columns(pl.lit(label).alias(column))], how="diagonal")


@pytest.fixture
def read(save):
    def read(tables, layouts=None):
        tables = tables if isinstance(tables, dict) else {"x.csv": tables}
        release = scan_release(save({n: t.write_csv() for n, t in tables.items()}), layouts)
        return release.read(release.codes[0])

    return read


def deaths_of(reading):
    assert [f.message for f in reading.findings if f.severity == "error"] == []
    return np.add.reduceat(lay_out(reading.table).values[0, :2], range(96), -1)


def refusal(reading):
    """The rule, and the declaration that its message ends with."""
    found = next(f for f in reading.findings if f.severity == "error")
    return found.rule, tomllib.loads(found.message.partition("\n")[2]).get("layouts")


def balance(reading, item="deaths"):
    return dict(reading.receipt.filter(item=item).select("read_as", "total").rows())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_layout_gives_the_plain_life_table_or_a_refusal(seed):
    assert layouts.outcome(seed) in ("read", "refused")


@pytest.mark.parametrize(("column", "fate"), [("age", "ages"), ("sex", "the sexes")])
def test_a_total_is_set_aside_only_if_it_adds_up(read, column, fate):
    everything = DEATHS.sum()
    assert balance(read(with_total(column))) == pytest.approx(
        {"in the files": 2 * everything, "used": everything, f"totals of {fate}": everything}
    )
    rule, declaration = refusal(read(table := with_total(column, 1.03)))
    assert rule == "unexplained_counts"
    np.testing.assert_allclose(deaths_of(read(table, declaration)), 1.03 * DEATHS)


def test_a_row_that_is_no_subtotal_is_refused_unless_declared(read):
    table = with_total("age", 1.2, "60-69", AGE.is_between(60, 69))
    assert refusal(read(table))[0] == "unexplained_counts"
    declared = read(table, {"*": {"ages": {"60-69": "ignore"}}})
    np.testing.assert_allclose(deaths_of(declared), DEATHS)
    assert balance(declared)["declared to be passed over"] > 0


def test_a_total_beside_the_older_ages_only_is_no_fault(read):
    table = with_total("age").filter((AGE >= 50).fill_null(True))
    assert balance(read(table))["used"] == pytest.approx(DEATHS[..., 50:].sum())


def test_deaths_that_a_step_loses_hold_the_population_back(read, monkeypatch):
    ungroup = single_ages.ungroup
    monkeypatch.setattr(single_ages, "ungroup", lambda *pair: [0.99 * c for c in ungroup(*pair)])
    reading = read(PLAIN)
    assert refusal(reading)[0] == "unexplained_counts"
    assert balance(reading)["unexplained"] == pytest.approx(0.01 * DEATHS.sum())


def test_a_column_among_the_sexes_is_not_lost(read):
    wide = PLAIN.pivot("sex", index=["year", "age"], values="deaths")
    wide = wide.with_columns(divers=(pl.col("male") // 11).cast(int))
    tables = {"deaths.csv": wide, "exposure.csv": PLAIN.drop("deaths")}
    assert refusal(read(tables))[1] == {"deaths.csv": {"columns": {"divers": "?"}}}
    reading = read(tables, {"deaths.csv": {"columns": {"divers": "unknown"}}})
    assert deaths_of(reading).sum() == pytest.approx(DEATHS.sum() + wide["divers"].sum())
    assert "unknown sex" in reading.table["estimate"]


@pytest.mark.parametrize("codes", [("M", "H"), ("V", "M"), ("M", "V"), ("1", "2"), ("2", "1")])
def test_codes_for_sex_are_a_question_whose_proposed_answer_is_right(read, codes):
    table = PLAIN.with_columns(pl.col("sex").replace(["female", "male"], codes))
    np.testing.assert_allclose(deaths_of(read(table, refusal(read(table))[1])), DEATHS)


def test_a_refusal_proposes_the_columns_of_an_unknown_language(save):
    table = long(deaths=DEATHS).cast({"deaths": int}).rename({"year": "év", "age": "kor"})
    table = table.with_columns(pl.col("kor") + " éves")
    with pytest.raises(InputError, match='"év" = "year", "kor" = "age"'):
        scan_release(save({"x.csv": table.write_csv()}))


def test_a_table_without_a_header_is_read_by_the_places_of_its_columns(save):
    rows = PLAIN.filter(year="2021").drop("year").write_csv(include_header=False)
    columns = {"#1": "sex", "#2": "age", "#3": "deaths", "#4": "exposure"}
    layout = {"header": False, "first_row": 2, "columns": columns, "year": 2021, "territory": "I"}
    data = read_hmd(save({"x.dat": f"a,title\n{rows}"}), {"x.dat": layout})["I"]
    np.testing.assert_allclose(data.deaths[:, 0, :95], DEATHS[:, 0, :95])


def test_only_the_rows_to_keep_are_read(read):
    table = pl.concat(PLAIN.with_columns(COUNT * n, cause=pl.lit(f"c{n}")) for n in (1, 2))
    np.testing.assert_allclose(deaths_of(read(table, {"*": {"keep": {"cause": "C1"}}})), DEATHS)


def test_a_faulty_declaration_names_its_key(save):
    with pytest.raises(InputError, match=r"x.csv, columns.a: 'agee' is not what a column can hold"):
        scan_release(save({}), {"x.csv": {"columns": {"a": "agee"}}})


def test_infants_in_days_have_to_make_up_their_year(read):
    def table(*labels):
        infants = PLAIN.filter(age="0").with_columns(COUNT / 2).drop("exposure")
        parts = [infants.with_columns(age=pl.lit(label)) for label in labels]
        deaths = pl.concat([*parts, PLAIN.filter(AGE > 0).drop("exposure")])
        return {"deaths.csv": deaths, "exposure.csv": PLAIN.drop("deaths")}

    np.testing.assert_allclose(deaths_of(read(table("under 28 days", "28-364 days"))), DEATHS)
    assert refusal(read(table("0-6 days", "1-11 months")))[0] == "unexplained_counts"


def test_infants_beside_a_first_group_that_holds_them_are_taken_out_of_it(read):
    table = with_total("age", label="0-4", rows=AGE < 5).filter(
        ~AGE.is_between(1, 4).fill_null(False)
    )
    deaths = deaths_of(read(table))
    np.testing.assert_allclose(deaths[..., 0], DEATHS[..., 0])
    np.testing.assert_allclose(deaths[..., 1:5].sum(-1), DEATHS[..., 1:5].sum(-1))


@pytest.mark.parametrize("mark", ["2022*", "2022 (p)", "2022 (provisional)", "2022**"])
def test_a_year_that_is_marked_is_provisional(save, mark):
    table = PLAIN.with_columns(pl.col("year").replace("2022", mark))
    assert list(read_hmd(save({"x.csv": table.write_csv()}))["X"].provisional) == [2022]


def test_quarters_need_their_day_unless_it_is_plain(read):
    heads = long(population=EXPOSURE)
    quarters = [
        heads.with_columns(pl.col("year") + f"Q{n}", pl.col("population") + n - 2)
        for n in (1, 2, 3, 4)
    ]
    tables = {"deaths.csv": long(deaths=DEATHS), "population.csv": pl.concat(quarters)}
    assert "quarter" in str(refusal(read(tables))[1])
    reading = read(tables, {"pop*": {"population_date": "end of quarter"}})
    assert balance(reading, "exposure")["used"] == pytest.approx(EXPOSURE.sum())


def closed_cohorts():
    """Populations of 1 January, and deaths in the lower and upper triangle of each age."""
    draw, alive = np.random.default_rng(1), [JANUARY[:, 0].astype(int)]
    risk = DEATHS[:, 0] / EXPOSURE[:, 0] / 2
    upper = draw.binomial(alive[0], risk)
    at_birthday = np.roll(alive[0] - upper, 1, -1)
    at_birthday[:, 0], at_birthday[:, -1] = 300_000, at_birthday[:, -1] + (alive[0] - upper)[:, -1]
    lower = draw.binomial(at_birthday, risk)
    return np.stack([*alive, at_birthday - lower], 1), lower[:, None], upper[:, None]


def test_triangles_are_added_up_and_age_reached_is_noticed_and_converted(read):
    january, lower, upper = closed_cohorts()
    heads = {"population_1_january.csv": long(pop=january)}
    born = pl.col("year").cast(int) - AGE
    triangles = [long(deaths=d).with_columns(cohort=born - n) for n, d in enumerate((lower, upper))]
    by_triangle = read({"deaths.csv": pl.concat(triangles)} | heads)
    np.testing.assert_allclose(deaths_of(by_triangle), lower + upper)

    reached = lower + np.pad(upper[..., :-1], ((0, 0), (0, 0), (1, 0)))
    reached[..., -1] += upper[..., -1]
    tables = {"deaths.csv": long(deaths=reached)} | heads
    rule, declaration = refusal(read(tables))
    assert rule == "age_reached"
    converted = read(tables, declaration)
    right, ours = (
        lay_out(r.table).mortality("X").ex[..., [0, 65]] for r in (by_triangle, converted)
    )
    np.testing.assert_allclose(ours, right, atol=0.02)

    by_birth = pl.when(AGE == 95).then(born.cast(str) + " and earlier").otherwise(born.cast(str))
    tables["deaths.csv"] = tables["deaths.csv"].with_columns(birth_year=by_birth).drop("age")
    assert read(tables).table.equals(converted.table)


def test_hmds_triangles_give_its_deaths_and_test_the_conversion(shared, save):
    stats = shared / "oracle/hmd-2019/AUS/STATS"
    files = {}
    for item in ("Deaths_lexis", "Deaths_1x1", "Exposures_1x1"):
        rows = (stats / f"{item}.txt").read_text().splitlines(True)
        files[f"{item}.txt"] = "".join(rows[:3] + [row for row in rows[3:] if row.strip() > "2010"])
    right = read_hmd(save(files))["AUS"]
    del files["Deaths_1x1.txt"]
    np.testing.assert_allclose(read_hmd(save(files))["AUS"].deaths, right.deaths, atol=0.011)
    reached = np.zeros(right.deaths.shape)
    for year, age, born, *counts in map(str.split, files["Deaths_lexis.txt"].splitlines()[3:]):
        x = 110 if age == "110+" else int(year) - int(born)
        reached[:, int(year) - 2010, x] += np.array(counts[:2], dtype=float)
    ours = type(right)("AUS", right.years, by_last_birthday(reached), right.exposure)
    np.testing.assert_allclose(ours.ex[..., [0, 65]], right.ex[..., [0, 65]], atol=0.02)


def test_a_year_between_two_territories_is_left_out(read):
    grown = np.array([[1], [1], [1.2]])
    tables = {"deaths.csv": long(deaths=DEATHS), "pop_1_january.csv": long(pop=JANUARY * grown)}
    reading = read(tables)
    assert [(f.rule, f.year) for f in reading.findings if f.severity != "info"] == [
        ("territory_break", 2022)
    ]
    assert lay_out(reading.table).mortality("X").last_year == 2021


@pytest.mark.parametrize(
    ("geo", "code"), [("NL", "NLD"), ("France", "FR"), ("FX:Metropolitan France", "FRATNP")]
)
def test_one_of_eurostats_territories_has_one_code(save, geo, code):
    table = PLAIN.with_columns(geo=pl.lit(geo)).rename({"year": "TIME_PERIOD"})
    data = read_hmd(save({"x.csv": table.write_csv()}))
    assert list(data) == [code] and data[geo] is data[code]


def test_all_readers_know_the_same_sexes():
    assert {sex_of(word) for word in ("Frau", "Frauen", "FEMMES", "Kvinnor", "ženy")} == {"female"}


@pytest.mark.parametrize(
    ("factor", "first_year", "severity"),
    [(1, 2022, "info"), (1.03, 2022, "warning"), (1.2, 2022, "error"), (1, 2026, "error")],
)
def test_recent_years_join_hmds_history_if_the_seam_holds(
    save, read, by_country, north, factor, first_year, severity
):
    counts = (
        factor * np.add.reduceat(c[:, 2:], range(96), -1) for c in (north.deaths, north.exposure)
    )
    recent = read(long(first_year, deaths=next(counts), exposure=next(counts)))
    joined = join_history(scan_release(save(by_country)).read("DNK"), recent)
    assert joined.findings[-1].severity == severity
    if severity != "error":
        assert joined.findings[-1].year == 2022
        expected = north.deaths[..., 60] * np.where(north.years < 2022, 1, factor)
        np.testing.assert_allclose(deaths_of(joined)[..., 60], expected)


CASES = {
    "touching_single_ages": (65, 21.26, 17.55),
    "unknown_sex": (0, 83.02, 78.40),
    "infant_months": (0, 81.74, 76.95),  # single ages give 81.81 and 76.96; these end in 90+
    "touching_groups": (0, 83.25, 78.64),
    "dated_population": (0, 83.26, 78.53),
    "sex_letters": (0, 83.28, 78.61, {"sexes": {"H": "male", "M": "female"}}),
    "age_reached": (0, 84.73, 81.35, {"age_definition": "reached"}),
}


@pytest.mark.parametrize("case", CASES)
def test_offices_files_give_their_life_expectancy(shared, case):
    age, female, male, *layout = CASES[case]
    (data,) = read_hmd(shared / f"cases/counts/{case}/input", layout and {"*": layout[0]}).values()
    np.testing.assert_allclose(data.ex[:, -1, age], (female, male), atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "rules"),
    [
        ("cases/counts/age_heaping/input", {"age_heaping"}),
        ("cases/counts/abridged_false_alarm/input", set()),
        ("cases/counts/no_deaths_area/input", {"no_deaths", "infants_estimated"}),
        ("populations/russia_national.csv", {"mortality_shock", "open_age_spread"}),
    ],
)
def test_the_rules_blame_the_data_only_for_their_own_faults(shared, path, rules):
    release = scan_release(shared / path)
    reading = release.read(release.codes[0])
    found = validate(reading.code, reading.table, reading.findings).findings
    assert {f.rule for f in found if f.severity != "info"} == rules


def test_years_between_censuses_are_left_out_and_their_deaths_are_stated(read):
    deaths = long(deaths=DEATHS[:, [0, 1, 1]])
    heads = long(exposure=JANUARY).filter(pl.col("year") != "2022")
    reading = read({"deaths.csv": deaths, "exposure.csv": heads})
    assert lay_out(reading.table).mortality("X").missing_years.tolist() == [2022]
    assert balance(reading)["years that are left out"] == pytest.approx(DEATHS[:, 1].sum())
