import gzip
import io
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from farr.models.errors import InputError
from farr.warehouse.products.official import ingest_official
from farr.warehouse.sources import limits
from farr.warehouse.sources.official import downloads, read_official
from farr.warehouse.store.home import Home

LONG = (
    "source,edition,variant,population,sex,measure,basis,year,age,value\n"
    "DST,2024,main,DNK,female,ex,period,2040,65,23.5\n"
)
WIDE = "country_code\tname\t2020-2025\t2025-2030\n208\tDenmark\t83.3\t84\n900\tWorld\t75\t76\n"
ASSUMPTIONS = "Sex,Age,2014 - 2015,2015 - 2016\n1,Birth,400,380\n1,0,90,80\n1,1,30,20\n"
ONS_SHEET = "Male period qx\nUK 2022-based\nAge,{},1982\n65,1200,1100\n"
SSA = (
    "United States life table functions\nbased on the Alternative 3 mortality probabilities used "
    "in the 2024 Trustees Report.\nMales\n,,o\nYear,x,q(x),l(x),L(x),e(x)\n"
    "2023,65,0.016,80000,79000,17.9\n2024,65,0.015,80000,79000,18.1\n"
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_official(tmp_path / name)

    return write_and_read


def rows(reading, *columns):
    return reading.table.select(columns).rows()


def test_the_uns_indicators_give_e0_and_e65(read):
    reading = read(
        "\ufeffISO3_code,Location,Variant,Time,LEx,LExMale,LExFemale,LE65Male\n"
        ",World,Medium,2030,75,72,77,17\nGBR,UK,Medium,2023,81,79.4,,\n"
        "GBR,UK,Upper 80 PI,2030,83,,,20\n",
        "WPP2024_Demographic_Indicators.csv",
    )
    assert rows(reading, "variant", "population", "year", "age", "value", "estimate") == [
        ("median", "GBR_NP", 2023, 0, 79.4, True),
        ("upper 80", "GBR_NP", 2030, 65, 20, False),
    ]


def test_only_the_uns_single_ages_give_a_yearly_probability(read):
    reading = read(
        "ISO3_code,Variant,Time,Sex,AgeGrpStart,AgeGrpSpan,qx,ex\nJPN,Medium,2024,Female,0,1,0.002,88\n"
        "JPN,Medium,2024,Female,65,5,0.02,25\nJPN,Medium,2024,Female,100,-1,1,2.5\n"
        "JPN,Medium,2024,Total,0,1,0.002,85\n"
    )
    assert rows(reading, "measure", "age") == [("ex", 0), ("ex", 65), ("ex", 100), ("qx", 0)]
    assert set(reading.table["edition"]) == {"2024"}


def test_a_large_un_download_keeps_its_line_numbers(read):
    filler = ",World,Medium,2030,72.00000000000000000000000000000000000000000000\n" * 80_000
    content = f"ISO3_code,Location,Variant,Time,LExMale\n{filler}DNK,Denmark,Medium,2030,x\n"
    with pytest.raises(InputError, match="line 80002"):
        read(gzip.compress(content.encode()), "WPP2024.csv.gz")


@pytest.mark.parametrize("name", ["WPP2024.csv", "WPP2024.csv.gz", "WPP2024.zip"])
def test_a_un_download_over_the_size_limit_is_sifted_as_it_is_read(read, monkeypatch, name):
    header = "\ufeffNotes,ISO3_code,Location,Variant,Time,Sex,AgeGrpStart,AgeGrpSpan,qx,ex,ax\n"
    text = header + "".join(
        f'"1,2",{code},"Korea, DNK",Medium,2030,Male,{age},1,0.0{age},{90 - age},0.5\n'
        for code in ("PRK", "KOR", "")
        for age in range(60)
    )
    whole, content = read(text, "WPP2024.csv").table, text.encode()
    if name.endswith("zip"):
        with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
            archive.writestr("tables/complete.csv", content)
        content = zipped.getvalue()
    monkeypatch.setattr(downloads, "HELD_WHOLE_BYTES", 500)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    sifted = read(gzip.compress(content) if name.endswith("gz") else content, name).table
    assert len(sifted) == 120 and sifted.equals(whole)
    assert "line 181: has 9 cells" in read(text[:-9], "WPP2024.csv").notices[0]


def test_a_wide_un_file_takes_its_sex_and_bound_from_its_name(read):
    assert rows(read(WIDE, "e0Mproj95u (2).txt"), "edition", "variant", "sex", "year", "span") == [
        ("2019", "upper 95", "male", 2023, 5),
        ("2019", "upper 95", "male", 2028, 5),
    ]
    assert "only its name" in read(WIDE, "projections.txt").notices[0]


def test_ssa_titles_give_the_edition_variant_and_sex(read):
    assert rows(read(SSA), "edition", "variant", "sex", "measure", "value", "estimate")[1:3] == [
        ("2024", "high cost", "male", "ex", 18.1, False),
        ("2024", "high cost", "male", "qx", 0.016, True),
    ]


def test_an_ssa_cohort_table_is_never_read_as_a_period_one(read):
    assert "cohort" in read(SSA, "CohLifeTables_M_Alt3_TR2024.csv").notices[0]


def test_ons_mid_year_assumptions_become_calendar_year_probabilities(read):
    reading = read(ASSUMPTIONS, "ew_php_qx.csv")
    assert rows(reading, "variant", "population", "year", "age") == [
        ("high life expectancy", "GBRTENW", 2015, 0),
        ("high life expectancy", "GBRTENW", 2015, 1),
    ]
    assert reading.table["value"].to_list() == pytest.approx([0.0044, 0.00055], rel=1e-3)
    assert "only its name" in read(ASSUMPTIONS, "rates.csv").notices[0]
    assert "Wales" in read(ASSUMPTIONS, "wa_ppp_qx.csv").notices[0]


def test_a_new_ons_workbook_is_read_whatever_the_height_of_its_titles(tmp_path):
    sheets = {
        "Contents": [["Mortality rates (qx), 2020-based, UK, principal projection"]],
        "males period qx": [["Per 100,000"], ["Exact age (years)", 2020, 2021], [65, 1200, 1100]],
        "females cohort qx": [["Notes"], [], ["By year of birth"], ["age", 1981], [65, 500]],
    }
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(cells):
                sheet.write_row(number, 0, row)
    assert rows(read_official(tmp_path), "population", "sex", "year", "value", "estimate") == [
        ("GBR_NP", "female", 2046, 0.005, False),
        ("GBR_NP", "male", 2020, 0.012, True),
        ("GBR_NP", "male", 2021, 0.011, False),
    ]


@pytest.mark.parametrize(
    "heading", ["Year 1981", '"Year\n1981"', "1981 [note 2]", "1981*", "X1981"]
)
def test_a_year_is_read_however_it_is_headed(read, heading):
    assert rows(read(ONS_SHEET.format(heading)), "year", "value") == [(1981, 0.012), (1982, 0.011)]


@pytest.mark.parametrize("title", ["", "Probability of death for females by calendar year\n"])
def test_ssa_death_probabilities_take_from_their_name_what_no_title_gives(read, title):
    table = f"{title}Year,0,1,2\n2024,0.005,0.0004,0.0002\n2025,0.004,0.0003,0.0001\n"
    found = rows(read(table, "DeathProbsE_F_Alt1_TR2025.csv"), "edition", "variant", "sex")
    assert found == [("2025", "low cost", "female")] * 6
    past = read(table, "DeathProbsE_F_Hist_TR2025.csv")
    assert rows(past, "year", "age", "value", "estimate")[1] == (2024, 1, 0.0004, True)
    assert "Keep SSA's name" in read(table, "probabilities.csv").notices[0]


def test_an_unknown_ons_variant_does_not_pass_for_the_principal(read):
    sheet = "Male period qx\nUK 2020-based {}\nAge,2030,2031\n65,1200,1100\n"
    assert rows(read(sheet.format("projection")), "variant") == [("principal",)] * 2
    other = read(sheet.format("no long-term mortality improvement"))
    assert other.table.is_empty() and "other than principal" in other.notices[0]


def test_the_digest_follows_the_figures_and_not_the_file(read):
    saved = "Projections\r\n" + LONG.replace(",", ";").replace(".", ",").replace("female", "F")
    assert read(saved.encode("utf-16"), "other.txt").digest == read(LONG).digest
    assert read(LONG.replace("23.5", "23.6")).digest != read(LONG).digest


def test_what_was_read_can_be_saved_and_read_again(read):
    for content, name in ((WIDE, "e0Fproj80l.txt"), (SSA, "ssa.csv")):
        reading = read(content, name)
        assert read(reading.table.write_csv()).table.equals(reading.table)


def test_other_files_are_skipped_with_a_notice(tmp_path):
    files = {"a.csv": LONG, "copy.csv": LONG, "login.csv": "<html>", "notes.md": "Hello", ".x": ""}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    reading = read_official(tmp_path)
    assert len(reading.table) == 1
    assert [notice.split(":")[0] for notice in reading.notices] == [
        "Skipped login.csv",
        "Skipped notes.md",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace(",ex,", ",qx,"), "line 2, column 10: '23.5' gives qx"),
        (LONG.replace("23.5", "soon"), "line 2, column 10: 'soon' is not a number"),
        (LONG.replace("female", "x"), "line 2: the sex"),
        (LONG.replace("2040", "40"), "line 2: the year"),
        (LONG.replace(",basis", ",kind"), "needs the column basis"),
        (LONG + LONG.splitlines()[1].replace("23.5", "24.5"), "gives 23.5 and data.csv gives 24.5"),
        (LONG.replace("23.5", "23,5"), "line 2: has more cells than the header"),
        (SSA.replace("79000,18.1", "79,000,18.1"), "line 7: has more cells than the header"),
        (ASSUMPTIONS.replace("90,80", "90,5,80"), "line 3: has more cells than the header"),
        (SSA[:-12], "line 7: the file is cut off"),
        (ONS_SHEET.format("Estimate for 1981"), "column 2: the heading .* is not understood"),
        (ONS_SHEET.format("1982"), "column 3: the heading '1982' comes twice"),
    ],
)
def test_a_fault_in_a_known_table_is_an_error_that_names_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_folder_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no such file or folder"):
        read_official(tmp_path / "nothing")


def test_a_bad_cell_is_named_by_its_column_in_the_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(LONG.replace(",ex,", ",qx,").splitlines()):
            sheet.write_row(number, 2, line.split(","))
    with pytest.raises(InputError, match="row 2, column 12: "):
        read_official(tmp_path)


def test_a_file_that_cannot_be_opened_does_not_stop_the_ingest(tmp_path, monkeypatch):
    (folder := tmp_path / "official").mkdir()
    for name in ("a.csv", "locked.csv"):
        (folder / name).write_text(LONG)
    really_open = Path.open

    def open_unless_locked(path, *args, **options):  # permissions do not bind root
        if path.name == "locked.csv":
            raise PermissionError(13, "Permission denied")
        return really_open(path, *args, **options)

    monkeypatch.setattr(Path, "open", open_unless_locked)
    stored = ingest_official(Home.open(tmp_path / "home", create=True), folder)
    assert len(stored.read("projections")) == 1
    assert stored.facts["notices"][0].startswith("Skipped locked.csv")
