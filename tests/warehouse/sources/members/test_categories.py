from datetime import date

import polars as pl
import pytest
import xlsxwriter

from farr.models.errors import InputError
from farr.warehouse.sources.experience import read_experience
from farr.warehouse.sources.members import read_curve, read_member_file
from farr.warehouse.sources.members.categories import category_of

TODAY = date(2026, 1, 1)


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (path := tmp_path / "members.csv").write_text(text, encoding="utf-8")
        return read_member_file(path, valuation_date=TODAY, **options)

    return from_text


def categories(file):
    return file.members.categories.to_list()


def uses(file):
    return dict(file.controls["columns"].select("column", "read_as").rows())


@pytest.mark.parametrize(
    ("category", "texts"),
    [
        ("dependant", "Widow;WIDOWER;Surviving spouse;Beneficiary;Spouse's pension;Witwe"),
        ("dependant", "Dependant pensioner;Pensioner (widow);Contingent annuitant;Survivor"),
        ("child", "Child;Orphan;Dependent child;Child's pension"),
        ("deferred", "Deferred pensioner;Terminated vested;Preserved;Actives and deferreds"),
        ("pensioner", "Ill-health pensioner;Active pensioner;Pensioners and dependants"),
        ("active", "Active;Active member;Employee;In service"),
        ("gone", "Dead;Transferred out"),
        (None, "D;Pensioners and deferreds;Pensioner with spouse;Not retired;Staff"),
    ],
)
def test_the_words_for_each_category(category, texts):
    assert {category_of(text) for text in texts.split(";")} == {category}


def test_a_study_puts_each_life_on_the_table_that_a_valuation_would():
    statuses = ["Pensioner", "Widow", "Beneficiary", "Child", "Deferred", "Active"]
    rows = pl.DataFrame({"status": statuses}).with_columns(
        sex=pl.lit("F"), birth_date=pl.lit("1950-01-31"), death_date=pl.lit("")
    )
    roles = ["pensioner", "spouse", "spouse", "child", "before_retirement", "pensioner"]
    assert read_experience(rows).table["role"].to_list() == roles


def test_a_category_beside_a_status_of_active_decides(read):
    file = read("sex,age,pension,Status,Member type\nF,70,900,Active,Widow\nM,70,900,Dead,Retired")
    assert categories(file) == ["dependant"]


def test_an_insurers_active_annuity_is_in_payment(read):
    header = "sex,age,pension,status,"
    assert categories(read(f"{header}commencement date\nM,66,900,Active,2024-05-01")) == [
        "pensioner"
    ]
    assert categories(read(f"{header}NRD\nM,66,900,Active,2024-05-01")) == ["active"]


def test_codes_are_questioned_until_they_are_explained(read):
    text = "sex,age,pension,nra,status\nF,66,900,65,D\nF,70,900,65,W"
    unexplained = read(text)
    assert "--status" in unexplained.questions[0]
    assert uses(unexplained)["status"] == "not used"
    explained = read(text, statuses={"d": "deferred", "W": "dependant"})
    assert (categories(explained), explained.questions) == (["deferred", "dependant"], ())


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Cease date", ("2031-01-01", "9999-12-31")),
        ("Payable until", ("1 Jan 2031", "Life")),
        ("Pension stop age", ("66", "")),
    ],
)
def test_the_end_of_a_pension_is_an_age(read, title, cells):
    file = read("sex,age,pension,{}\nM,61,900,{}\nF,70,900,{}".format(title, *cells))
    assert file.members.table["end_age"].to_list() == [66, None]


@pytest.mark.parametrize(
    ("title", "cell"),
    [("End date", "2010-01-31"), ("Bridge end date", "2030-01-31"), ("Ill health", "Y")],
)
def test_a_column_that_may_bear_on_the_value_is_questioned_and_not_called_read(read, title, cell):
    for keep in ([], [title] * (title != "End date")):
        file = read(f"sex,age,pension,{title}\nM,61,900,{cell}", keep=keep)
        assert title in file.questions[0]
        assert uses(file)[title] in ("not used", "groups only")
        assert file.members.table["end_age"].to_list() == [None]


def test_a_marital_status_settles_whether_there_is_a_spouse(read):
    rows = "".join(f"M,70,900,0.5,{status}\n" for status in ("Married", "Single", ""))
    table = read(f"sex,age,pension,spouse_share,Marital status\n{rows}").members.table
    assert table["spouse_chance"].to_list() == [1, 0, None]


def test_spellings_of_one_group_are_questioned(read):
    rows = "".join(
        f"M,70,900,{group}\n" for group in ("works", "WORKS", "works.", "works", "A+", "A-")
    )
    file = read(f"sex,age,pension,section\n{rows}", keep=["section"])
    assert file.members.table["section"].to_list() == ["works"] * 4 + ["A+", "A-"]
    assert "several ways" in file.questions[0]


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def test_members_over_several_sheets_are_all_read_but_never_twice(tmp_path):
    header = ("id", "sex", "age", "pension")
    paid = [header, (1, "M", 70, 900), (2, "F", 75, 800)]
    sheets = {
        "Pensioners": paid,
        "Widows": [header, (1, "F", 81, 400)],
        "Deferreds": [("Sex", "Age", "NRA", "Monthly pension"), ("F", 50, 65, 100)],
    }
    file = read_member_file(workbook(tmp_path / "all.xlsx", sheets))
    assert categories(file) == ["pensioner", "pensioner", "dependant", "deferred"]
    assert file.members.table["pension"].to_list() == [900, 800, 400, 1200]
    assert file.controls["rows"].filter(use="used")["rows"].item() == 4
    older = [header, (1, "M", 71, 930), (2, "F", 76, 820)]
    for twice in ({"A": paid, "B": older}, {"2024": paid, "2025": sheets["Widows"]}):
        with pytest.raises(InputError, match="--sheet"):
            read_member_file(workbook(tmp_path / "twice.xlsx", twice))


@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n0,0.0475\n5,0.0525\n20,0.0575",
        "Segment,Rate\nFirst,4.75\nSecond,5.25\nThird,5.75",
        "First segment,Second segment,Third segment\n4.75%,5.25%,5.75%",
        "Years;Rate %\n0 to 5;4,75\n5 to 20;5,25\nOver 20;5,75",
    ],
)
def test_segment_rates_are_known_however_they_are_laid_out(tmp_path, text):
    (path := tmp_path / "rates.csv").write_text(text)
    curve = read_curve(path)
    assert (type(curve).__name__, curve.rates) == (
        "SegmentRates",
        pytest.approx((0.0475, 0.0525, 0.0575)),
    )
