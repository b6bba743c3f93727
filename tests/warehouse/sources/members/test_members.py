from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from farr.models.errors import InputError
from farr.warehouse.sources.members import read_curve, read_members
from farr.warehouse.sources.records.dates import exact_age, parse_birth_date

TODAY = date(2025, 1, 1)
CLEAN = (
    "sex,birth_date,pension,retirement_age,spouse_share,multiplier\n"
    "male,1955-03-14,12500.5,65,0.5,1.125\n"
    "female,1962-11-02,8400,67,0,0.95\n"
)


@pytest.fixture
def saved(tmp_path):
    def write(content):
        path = tmp_path / "members.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(saved):
    return lambda content, **options: read_members(saved(content), valuation_date=TODAY, **options)


def test_the_clean_file_is_read_as_written(read):
    members = read(CLEAN)
    first = members.table.select("sex", "pension", "retirement_age", "spouse_share", "multiplier")
    assert first.row(0) == ("male", 12500.5, 65, 0.5, 1.125)
    assert members.table["age"][0] == pytest.approx(69 + 293 / 365)
    assert members.notices == ()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        (
            "Pensionskasse Müller\n\n"
            "Name;Gender;Date of Birth;Pension (€ p.a.);NRA;Spouse %;Mortality multiplier\n"
            "Jörg;M;14.03.1955;12.500,50 €;65;50;1,125\nZoë;F;02.11.1962;8.400 €;67;0;0,95\n"
        ).encode("cp1252"),
        "Member ID,SEX,DOB,Annual pension,Retirement age,Spouse's share,Multiplier\n"
        '1,Male,3/14/55,"$12,500.50",65,50%,112.5%\n2,Female,11/2/62,"8,400",67,0%,95%\n',
        CLEAN.replace("1955-03-14", "14th March 1955").replace("1962-11-02", "02-Nov-62"),
        CLEAN.replace("1955-03-14", "20162").replace("1962-11-02", "19621102"),
        CLEAN.replace(",0.5,", ",1/2,") + CLEAN.splitlines()[0],
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_files_members(read, content):
    members = read(content)
    assert members.table.equals(read(CLEAN).table)
    assert members.notices == ()


def test_a_workbook_gives_the_clean_files_members(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Cover").write(0, 0, "Scheme data")
        sheet = book.add_worksheet()
        sheet.write(0, 0, "Members at the valuation date")
        sheet.write_row(2, 1, ["Sex", "Born", "Pension", "NRA", "Spouse %", "Multiplier"])
        sheet.write_row(3, 1, ["M", datetime(1955, 3, 14), 12500.5, 65, 0.5, 1.125])
        sheet.write_row(4, 1, ["F", datetime(1962, 11, 2), 8400, 67, 0, 0.95])
    members = read_members(tmp_path / "m.xlsx", valuation_date=TODAY)
    assert members.table.equals(read(CLEAN).table)
    assert "Cover" in members.notices[0]


def test_an_ambiguous_date_is_named_until_the_order_is_given(read):
    content = "sex,dob,pension\nM,01/01/1960,1\nF,01/07/1960,1\n"
    with pytest.raises(InputError, match=r"line 3: dob '01/07/1960' is ambiguous.*--date-order"):
        read(content)
    assert read(content, date_order="dmy").table["age"][1] == pytest.approx(64.5, abs=0.01)
    assert read(content, date_order="mdy").table["age"][1] == pytest.approx(64.98, abs=0.01)
    assert read(content.replace("dob", "DOB (dd/mm/yyyy)")).table["age"][1] < 64.6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("female", "X"), "line 3: sex 'X' is not a sex"),
        (CLEAN.replace("8400", ""), "line 3: pension is missing"),
        (CLEAN.replace("8400", "-8400"), "line 3: pension '-8400' is negative"),
        (CLEAN.replace("8400", "8,400"), "line 3: has more cells than the header"),
        (CLEAN.replace("1962-11-02", "1962-02-30"), "line 3: .* not a day of the calendar"),
        (CLEAN.replace("1962-11-02", "2062-11-02"), "line 3: .* after the valuation date"),
        (CLEAN.replace("1962-11-02", "1962"), "line 3: .* not a date"),
        (CLEAN.replace("1962-11-02", "13/02/21"), "line 3: .* 2021 or 1921"),
        (CLEAN.replace(",0,", ",50,"), "line 3: spouse_share '50' is outside"),
        (CLEAN.replace("multiplier", "multipler"), "is the column 'multipler' the multiplier"),
        (CLEAN.replace("pension", "salary"), "no column is named pension"),
        (CLEAN.replace("multiplier", "Pension"), "both 'pension' and 'Pension'"),
        (CLEAN.splitlines()[0], "no members"),
        ("sex;age;pension\nM;70;12.000\n", "line 2: pension '12.000' is ambiguous"),
        ("sex,age,pension\nM,70,£100\nF,70,€100\n", "line 3: .* not in GBP"),
        ("sex,age,dob,pension\nM,70,1965-01-01,1\n", "line 2: age '70' disagrees"),
        ("sex,age,dob,pension\nM,,,1\n", "line 2: dob is missing"),
        ("sex,dob,pension\nM,13/01/1960,1\nF,01/13/1960,1\n", "has the day first, but"),
        ("sex,age,pension\nM,70,1\nF\nM,71,1\n", "line 3: age is missing"),
        ("sex,age,pension,multiplier\n" + "M,70,100,1.1\n" * 6 + "M,70,10", "line 8: ends early"),
    ],
)
def test_a_fault_is_named_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_all_bad_rows_are_counted(read):
    with pytest.raises(InputError, match=r"(?s)line 2: .*line 11: .*There are 15 more"):
        read("sex,age,pension\n" + "M,old,1\n" * 25)


def test_birth_dates_need_a_valuation_date(saved):
    with pytest.raises(InputError, match="--valuation-date"):
        read_members(saved(CLEAN))


def test_whatever_is_left_out_or_assumed_is_named(read):
    members = read(
        "id,sex,age,monthly pension,salary,multiplier\n7,M,70,10,5,110\n7,F,30,20,5,90\n"
        "Total,,,30,10,\nSource: the scheme's administrator\n"
    )
    assert members.table.select("pension", "multiplier").rows() == [(120, 1.1), (240, 0.9)]
    expected = ("'salary'", "line 4", "line 5", "percentages", "line 3: under", "same id")
    assert all(part in notice for part, notice in zip(expected, members.notices, strict=True))


@given(
    st.dates(date(1926, 1, 1), date(2005, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d 00:00:00", "%d.%m.%Y", "%d/%m/%y", "%B %d, %Y", "%d%b%Y"]
    ),
)
def test_a_date_survives_any_spelling(born, spelling):
    assert parse_birth_date(born.strftime(spelling), "dmy", TODAY) == born


def test_age_is_whole_on_a_birthday_even_for_a_leap_day():
    assert exact_age(date(1960, 7, 1), date(2025, 7, 1)) == 65
    assert exact_age(date(1960, 2, 29), date(2025, 3, 1)) == 65
    assert 64.99 < exact_age(date(1960, 2, 29), date(2025, 2, 28)) < 65


@pytest.mark.parametrize(
    "content",
    [
        "term,rate\n1,0.02\n10,0.035\n",
        "Curve at year end\nMaturity (years);Spot rate %\n10;3,5\n1;2\n0;2\n",
        "tenor,yield\n1Y,2%\n10Y,3.5%\n",
    ],
)
def test_a_curve_is_read_as_fractions_in_order_of_term(saved, content):
    curve = read_curve(saved(content))
    assert curve.terms == (1, 10)
    assert curve.rates == pytest.approx((0.02, 0.035))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("term,rate\n1,2\n", "line 2: a rate of 2 is too large"),
        ("term,rate %\n1,0.02\n", "look like fractions"),
        ("term,forward rate\n1,0.02\n", "spot rates"),
        ("year,rate\n2030,0.02\n", "too long"),
        ("term,rate\n1,0.02\n1,0.03\n", "none repeated"),
        ("term,rate\n1,\n", "line 2: rate is missing"),
        ("term,rate\n1,0,02\n", "line 2: has more cells than the header"),
        ("term,rate %\n1,3,5\n", "line 2: has more cells than the header"),
        ("term,rate\n", "one or more terms"),
    ],
)
def test_a_doubtful_curve_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_curve(saved(content))


def test_a_parquet_curve_titled_percent_is_never_read_as_fractions(tmp_path):
    pl.DataFrame({"term": [1, 2], "rate %": [0.05, 0.1]}).write_parquet(tmp_path / "c.parquet")
    with pytest.raises(InputError, match="look like fractions"):
        read_curve(tmp_path / "c.parquet")


@pytest.mark.parametrize("shown_as", ["0.00%", "0.000%", "0.00", '0.00"%"'])
def test_small_rates_titled_percent_are_fractions_only_if_shown_as_percentages(tmp_path, shown_as):
    with xlsxwriter.Workbook(tmp_path / "c.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["term", "rate %"])
        sheet.write(1, 0, 1)
        sheet.write(1, 1, 0.05, book.add_format({"num_format": shown_as}))
    if shown_as.endswith("%"):
        assert read_curve(tmp_path / "c.xlsx").rates == (0.05,)
    else:
        with pytest.raises(InputError, match="look like fractions"):
            read_curve(tmp_path / "c.xlsx")


def test_messages_count_columns_from_the_edge_of_the_sheet(tmp_path):
    def indented(*rows):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 2, row)
        return tmp_path / "book.xlsx"

    with pytest.raises(InputError, match="row 2: rate 'x'"):
        read_curve(indented(["term", "rate"], [1, "x"]))
    members = read_members(indented(["sex", None, "age", "pension"], ["M", "x", 70, 1]))
    assert "row 1, column 4: has no title" in members.notices[0]
