import csv
import zipfile

import duckdb
import openpyxl
import polars as pl
import pytest
from pymort import MortXML

from farr.models.errors import InputError
from farr.warehouse.exports import workbook
from farr.warehouse.exports.export import export

NORTH = {"populations": ["SYNTH_NORTH"]}
STEM = "SYNTH_NORTH_lee_carter"
VIEWS = {
    "qx": "forecast_qx",
    "ex": "forecast_ex",
    "improvement": "forecast_improvement",
    "annuity": "annuities",
}
HOSTILE = '=HYPERLINK("x") <script>alert(1)</script>, Åland & co'


@pytest.fixture
def short(db, alter):
    """The demo with six forecast years, which is quick to write."""
    for view in ("scenario_qx", "scenario_ex", "scenario_annuities", *VIEWS.values()):
        alter(db, view, where="year < 2030")
    return db


def published(db, measure, statistic, where):
    """By age and year."""
    query = f"""SELECT age, year, {statistic} FROM {VIEWS[measure]}
        WHERE population = 'SYNTH_NORTH' AND model = 'lee_carter' AND {where}"""
    return {(age, year): value for age, year, value in db.sql(query).fetchall()}


def set_id(db):
    return db.sql(
        """SELECT set_id FROM scenario_sets
        WHERE population = 'SYNTH_NORTH' AND model = 'lee_carter' AND scenario = 'base'"""
    ).fetchall()[0][0]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_long_files_hold_exactly_what_the_views_hold(short, tmp_path, format):
    files = export(short, tmp_path, format=format, **NORTH)
    assert sorted(files) == sorted(tmp_path.iterdir())
    for measure, view in VIEWS.items():
        own = short.sql(f"FROM {view} WHERE set_id = '{set_id(short)}'")
        written = getattr(duckdb, f"read_{format}")(str(tmp_path / f"{STEM}_{measure}.{format}"))
        assert sorted(written.select(*own.columns).fetchall()) == sorted(own.fetchall())
        assert written.select("measure, synthetic").distinct().fetchall() == [(measure, True)]
        assert "no real population" in written.select("credit").fetchall()[0][0]


def test_a_workbook_holds_the_views_figures_and_names_their_basis(short, tmp_path):
    (path,) = export(short, tmp_path, format="xlsx", **NORTH)
    book = openpyxl.load_workbook(path)
    assert len(book.sheetnames) == 1 + 2 + 4 + 2 + 4
    rows = list(book["annuity male cohort 3%"].values)
    assert rows[0][0] == "Annuity value, male, cohort basis, at 3% interest"
    assert set_id(short) in rows[1][0]
    assert "SYNTHETIC" in rows[1][0]
    for label, statistic in (("median", "p50"), ("mean", "mean"), ("97.5% point", "p975")):
        cells = {
            (row[1], year): value
            for row in rows[6:]
            if row[0] == label
            for year, value in zip(rows[5][2:], row[2:], strict=True)
        }
        expected = published(short, "annuity", statistic, "sex = 'male' AND basis = 'cohort'")
        assert cells == pytest.approx(expected, abs=5.1e-5)


def test_each_interest_rate_has_its_own_sheets(short, tmp_path):
    short.execute(
        """CREATE OR REPLACE TEMP VIEW scenario_annuities AS
        SELECT a.* REPLACE (rate AS interest) FROM farr.main.scenario_annuities AS a,
            (VALUES (-0.005), (0.0312345678), (0.0312345679)) AS rates(rate) WHERE year = 2024"""
    )
    (path,) = export(short, tmp_path, format="xlsx", statistics=["mean"], **NORTH)
    names = openpyxl.load_workbook(path, read_only=True).sheetnames
    assert sum(name.startswith("annuity") for name in names) == 12
    assert "annuity male cohort -0.5%" in names


def test_pymort_reads_our_xtbml(db, tmp_path):
    files = export(db, tmp_path, format="xtbml", **NORTH)
    assert len(files) == 12 and b'<Nation tc="0">' in files[0].read_bytes()
    for name, measure, where in (
        ("qx_female", "qx", "sex = 'female'"),
        ("improvement_male", "improvement", "sex = 'male'"),
        ("ex_male_period", "ex", "sex = 'male' AND basis = 'period'"),
        ("annuity_female_cohort_3pct", "annuity", "sex = 'female' AND basis = 'cohort'"),
    ):
        document = MortXML.from_path(tmp_path / f"{STEM}_{name}_p50.xml")
        (table,), expected = document.Tables, published(db, measure, "p50", where)
        assert table.Values["vals"].to_dict() == pytest.approx(expected, rel=1e-6)
        ages, years = table.MetaData.AxisDefs
        assert (ages.MinScaleValue, years.MinScaleValue) == min(expected)
        assert (ages.MaxScaleValue, years.MaxScaleValue) == max(expected)
        assert set_id(db) in document.ContentClassification.TableReference
        assert "median" in table.MetaData.TableDescription


def test_a_name_like_a_formula_or_a_script_stays_text(short, alter, tmp_path):
    alter(short, "populations", f"* REPLACE ('{HOSTILE}' AS name)")
    files = {
        format: export(short, tmp_path / format, format=format, **NORTH)
        for format in ("xlsx", "csv", "parquet", "xtbml")
    }
    with zipfile.ZipFile(files["xlsx"][0]) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    about = openpyxl.load_workbook(files["xlsx"][0])["About"]
    assert [c.data_type for row in about for c in row if c.value == HOSTILE] == ["s"]
    for path in files["csv"]:
        with path.open(encoding="utf-8", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert {cell for cell in cells if HOSTILE in cell} == {"'" + HOSTILE}
    assert pl.read_parquet(files["parquet"][0])["name"][0] == HOSTILE
    assert b"<script" not in files["xtbml"][0].read_bytes()
    assert MortXML.from_path(files["xtbml"][0]).Tables[0].MetaData.Nation == HOSTILE


def test_a_control_character_in_a_name_leaves_the_xml_readable(short, alter, tmp_path):
    alter(short, "populations", "* REPLACE ('a' || chr(11) || 'b' AS name)")
    path = export(short, tmp_path, format="xtbml", **NORTH)[0]
    assert MortXML.from_path(path).Tables[0].MetaData.Nation == "a\ufffdb"


def test_real_data_carry_the_credit_that_hmd_asks_for(short, alter, tmp_path):
    alter(short, "scenario_sets", "* REPLACE (false AS synthetic)")
    path = export(short, tmp_path, format="parquet", **NORTH)[0]
    assert "Human Mortality Database" in pl.read_parquet(path)["credit"][0]
    assert "Max Planck Institute" in pl.read_parquet_metadata(path)["credit"]


def test_the_default_is_the_headline_model_of_every_population(short, synthetic, tmp_path):
    files = export(short, tmp_path, format="parquet")
    expected = {f"{code}_lee_carter_{measure}.parquet" for code in synthetic for measure in VIEWS}
    assert {path.name for path in files} == expected


def test_a_named_scenario_is_exported_under_its_own_name(short, tmp_path):
    asked = {"format": "parquet", "models": ["indicator_e", "indicator_e"], **NORTH}
    base = export(short, tmp_path, **asked)
    slower = export(short, tmp_path, scenario="slower_improvement", **asked)
    assert [path.name for path in slower] == [
        f"SYNTH_NORTH_indicator_e_slower_improvement_{measure}.parquet"
        for measure in ("qx", "ex", "annuity")
    ]
    assert pl.read_parquet(slower[-1])["mean"].sum() < pl.read_parquet(base[-1])["mean"].sum()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"populations": ["SYNTH_NORTH", "x' OR 1"]}, "x' OR 1.*populations are: SYNTH_EAST"),
        ({"models": ["lee_carter", "cbd"]}, "no forecast by 'cbd'.*indicator_e, lee_carter"),
        ({"models": ["cbd"], **NORTH}, "SYNTH_NORTH has no forecast by 'cbd'"),
        ({"scenario": "faster"}, "'faster'.*base, slower_improvement"),
        ({"statistics": ["p99"]}, "no statistic 'p99'"),
        ({"format": "pdf"}, "no format 'pdf'"),
    ],
)
def test_what_is_unknown_is_named_and_nothing_is_written(db, tmp_path, asked, message):
    with pytest.raises(InputError, match=message):
        export(db, tmp_path / "out", **{"format": "csv"} | asked)
    assert not list(tmp_path.iterdir())


def test_a_destination_that_is_not_a_folder_is_named(short, tmp_path):
    (tmp_path / "taken").write_text("mine")
    for destination in (tmp_path / "taken", tmp_path / "taken" / "below"):
        with pytest.raises(InputError, match="taken"):
            export(short, destination, format="csv", **NORTH)
    assert (tmp_path / "taken").read_text() == "mine"


def test_a_write_that_fails_half_way_leaves_the_earlier_file(short, tmp_path, monkeypatch):
    (path,) = export(short, tmp_path, format="xlsx", **NORTH)
    before = path.read_bytes()

    def fill_the_disk(draft, content):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook.Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        export(short, tmp_path, format="xlsx", **NORTH)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def test_both_sexes_are_exported_when_asked_for(db, tmp_path):
    files = export(db, tmp_path, format="parquet", sexes=["male", "both"], **NORTH)
    table = pl.read_parquet(next(file for file in files if file.stem.endswith("_ex")))
    cell = {"basis": "cohort", "age": 65, "year": 2030}
    expected = db.sql("FROM forecast_ex_both WHERE model = 'lee_carter'").pl()
    assert set(table["sex"]) == {"male", "both"}
    assert (
        table.filter(sex="both", **cell)["p50"].item()
        == expected.filter(population="SYNTH_NORTH", **cell)["p50"].item()
    )
    with pytest.raises(InputError, match="no sex 'total'"):
        export(db, tmp_path, format="csv", sexes=["total"])
