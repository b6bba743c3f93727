"""Files as administrators send them: each gives the plain file's members, or names the cause."""

from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

from farr.models.errors import InputError
from farr.warehouse.sources.members import read_curve, read_member_file, read_members
from farr.warehouse.sources.records import Field, parse_mapping

TODAY = date(2025, 1, 1)
PLAIN = [("male", 70, 12000), ("female", 74, 9600)]
HEAD = "id,sex,age,pension/"
BODY = "1,M,70,12000/2,F,74,9600"
MONTHS = "1,M,70,1000/2,F,74,800"


@pytest.fixture
def saved(tmp_path):
    def write(text):
        """A slash ends a line, and a backslash stands for a slash."""
        path = tmp_path / "file.csv"
        path.write_text(text.replace("/", "\n").replace("\\", "/") + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def read(saved):
    def members(text, *flags, **options):
        mapping = parse_mapping(flags)
        return read_member_file(saved(text), valuation_date=TODAY, columns=mapping, **options)

    return members


def essentials(file):
    return [pytest.approx(row) for row in file.members.table.select("sex", "age", "pension").rows()]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Ref,Gender,Age,{title}/{BODY}"
            for title in (
                "Pension in Payment (£ p.a.)",
                "Gross annual pension",
                "ANNUALPENSION",
                "pension_amt_pa",
                "Pension at 31\\12\\2024",
                "Annual amount",
                "Jahresrente",
            )
        ),
        *(
            f"Member No.,Sex (M\\F),Age (yrs),{title}/{MONTHS}"
            for title in ("Pension pcm", "Pension (£\\month)", "MthlyPen", "Benefit per month")
        ),
        "id,sex,age,Pension (£000)/1,M,70,12/2,F,74,9.6",
        "id,sex,age,Pension £k/1,M,70,12.000/2,F,74,9.600",
        "id,sex,age,Pension (pence)/1,M,70,1200000/2,F,74,960000",
        "id,sex,age,Quarterly pension/1,M,70,3000/2,F,74,2400",
        "id,sex,Age in months,pension/1,M,840,12000/2,F,888,9600",
        f"All amounts are per month/{HEAD}{MONTHS}",
        f"Widget Scheme: monthly pensions at 1 January 2025//{HEAD}{MONTHS}",
        f"Units:,£ per month/{HEAD}{MONTHS}",
        f"id,sex,age,pension*/{MONTHS}/* per calendar month",
        f"{HEAD}1,M,70,12/2,F,74,9.6//Note: figures in £'000",
        f"{HEAD},,(years),(£ per month)/{MONTHS}",
        f"Ref,Sex,Age,Monthly/,,,Pension/{MONTHS}",
        f"Pensioners,,,Monthly/{HEAD}{MONTHS}",
        f"Annual pensions; paid monthly in advance/{HEAD}{BODY}",
        f"Monthly payroll extract/id,sex,age,Annual pension/{BODY}",
        f"Scheme:,Widget Ltd/Run at 10:30 pm by K Jones/{HEAD}{BODY}/Page 1 of 1",
        f'{HEAD}1,M,70,"£1,000 pm"/2,F,74 years,9.6k',
        f"{HEAD}1,M,70,12000//Widows/Monthly pension,Age,Sex/800,74,F",
        f"{HEAD}Section A (monthly amounts)/1,M,70,1000/Section B (annual amounts)/2,F,74,9600",
        f"{HEAD}1,M,70,12000/Page 2/{HEAD}2,F,74,9600",
        "id,age,pension/Males/1,70,12000/Females/2,74,9600",
        f"{HEAD}---,---,---,---/{BODY}/===,===,===,===/,,,21600",
        f"{HEAD}Total,,,21600/{BODY}",
        f"{HEAD}1,M,70,12000/Male total,M,70,12000/2,F,74,9600/Female total,F,74,9600",
        f"{HEAD}{BODY}/,M,72,21600",
        f"{HEAD}{BODY}/Average,,72,10800/Number of members,2,,",
        f"{HEAD}{BODY}/2 members,,,21600",
        "Name,sex,age,pension/A,M,70,12000/Men,M,70,12000/B,F,74,9600",
        "sex,age,pension,Deceased?/M,70,12000,N/M,81,500,Y/F,74,9600,",
        f"Keys,,Values,/{HEAD}1,Ｍ,７０,12000/2,F,74,9600",
        f"{HEAD}{BODY}/Works section,M,72,21600",
        "id,Name,sex,age,pension/1,A,M,70,12000/2,B,F,74,9600/9999,Total,M,72,21600",
        "Name,sex,age,pension,Employer/A Sum,M,70,12000,Total E&P/B Mean,F,74,9600,Total E&P",
        "id,Sex (0=F 1=M),age,pension/1,1,70,12000/2,0,74,9600",
        "Key: 1 = male; 2 = female/id,sex,age,pension/1,1,70,12000/2,2,74,9600",
        "Nr;Geschlecht;Alter;Monatsrente/1;männlich;70;1.000,00 €/2;weiblich;74;800,- €",
        "sex,age,Headcount,Average pension/M,70,4,3000/F,74,2,4800",
        "sex,age,Number of lives,Total pension/M,70,4,12000/F,74,2,9600",
        "sex,age,Annual pension,Monthly pension/M,70,12000,1000/F,74,9600,800",
        "sex,age,Pension in payment,Deferred pension/M,70,12000,0/F,74,0,9600",
        "sex,age,pension,Pension at leaving,Age at joining/M,70,12000,1,2/F,74,9600,3,4",
        "sex,age,pension,Status/M,70,12000,Pensioner/M,81,500,Deceased/F,74,9600,Widow",
        "sex,age,pension,Date of death/M,70,12000,/M,81,500,2024-05-01/F,74,9600,2025-03-01",
        "sex,age,Annual pension,Frequency/M,70,12000,Monthly/F,74,9600,Quarterly",
        '"id,sex,age,pension"/"1,M,70,12000"/"2,F,74,9600"',
    ],
)
def test_an_ordinary_file_gives_the_plain_members(read, text):
    file = read(text)
    assert essentials(file) == PLAIN
    assert file.questions == ()


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        (f"id,sex,age,Net pension/{BODY}", "also says 'net'", ["pension=Net pension"]),
        (f"id,sex,age,Col D/{MONTHS}", "no column is named pension", ["pension=Col D:monthly"]),
        (f"A,B,C,D/{BODY}", "no row names", ["sex=B", "age=C", "pension=#4"]),
        (BODY, "no row names", ["sex=#2", "age=#3", "pension=#4"]),
        (f"Monthly payroll/{HEAD}{MONTHS}", "line 1: .*monthly or yearly", ["pension=:monthly"]),
        (f"{HEAD}{BODY}/Pensions are paid monthly", "line 4: .*monthly", ["pension=:yearly"]),
        (f"In thousands/id,sex,age,Pension (pence)/{BODY}", "thousands", ["pension=:ones"]),
        (
            f"{HEAD}Section A (monthly amounts)/1,M,70,1000/Section B/2,F,74,800",
            "another section's heading",
            ["pension=:monthly"],
        ),
        (f",,,Previous/{HEAD}{BODY}", "'previous'", ["pension=pension"]),
        ("sex;age;pension/M;70.0;12.000/F;74.0;9.600", "ambiguous", ["pension=:decimal comma"]),
        ("sex,age,pension/1,70,12000/2,74,9600", "not a sex", ["sex=:1=M 2=F"]),
        ("sex,age,No.,pension/M,70,4,3000/F,74,2,4800", "head count", ["count=No."]),
        (
            "sex,age,pension,Frequency/M,70,1000,Monthly/F,74,2400,Quarterly",
            "a year's amount",
            ["pension_period=Frequency"],
        ),
        (
            "sex,age,pension,Increase (€)/M,70,12000,18/F,74,9600,12",
            "'EUR'",
            ["ignore=Increase (€)"],
        ),
        ("sex,age,pension,Increase/M,70,12000,1.03/F,74,9600,1", "index", ["escalation=:index"]),
        (
            "sex,age,pension,Age diff/M,70,12000,3/F,74,9600,-2",
            "two meanings",
            ["spouse_younger_by=Age diff"],
        ),
        (
            "sex,age,pension,Spouse age/M,70,12000,3/F,74,9600,2",
            "under 16",
            ["spouse_older_by=Spouse age"],
        ),
        (f"Payments for the month of May/{HEAD}{MONTHS}", "'monthly'", ["pension=:monthly"]),
        (f"{HEAD},,,after tax/{BODY}", "'after', 'tax'", ["pension=pension"]),
        (f"Ages are next birthday/{HEAD}{BODY}", "'next birthday'", ["age=age"]),
        ("sex,age,Freq,pension/M,70,40,300/F,74,32,300", "head count", ["count=Freq"]),
        ("sex,Age at 30 June 2019,pension/M,70,12000/F,74,9600", "of 2019", ["age=#2"]),
    ],
)
def test_a_refusal_about_a_column_shows_the_flag_that_settles_it(read, text, cause, remedy):
    with pytest.raises(InputError, match=f"(?s){cause}.*--column"):
        read(text)
    assert essentials(read(text, *remedy)) == PLAIN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sex,age,pension,remarks/M,70,12,000/F,80,950", "line 2: pension seems to run on"),
        ("sex,age,pension,NRA/M,70,12,000/F,80,950", "line 2: pension seems to run on"),
        (f"{HEAD}{BODY}/Kenn,Geschl,Jg,Wert/3,M,55,100", "line 4: .*not a header that is"),
        (f"Kenn,Geschl,Jg,Wert/3,M,55,100//{HEAD}{BODY}", "line 2: .*above the first header"),
        (f"{HEAD}{BODY}/3;M;71;500", "line 4: "),
        (f"{HEAD}{BODY}/3,,,", "line 4: .*missing"),
        (f"{HEAD}{BODY}/,,,700", "line 4: .*missing"),
        (f"{HEAD}{BODY}/Subtotal,F,72,99", "line 4: .*not the sum"),
        ("Name,sex,age,pension/A,M,70,500/B,M,74,700/Works,M,72,1200", "line 4: .*subtotal"),
        (f"{HEAD}{BODY}/{BODY}", "line 4: repeats an earlier row"),
        (f"{HEAD}Deferred members/1,M,50,900", "line 3: retirement_age is missing"),
        ("sex,age,pension,ccy/M,70,900,GBP/F,70,900,EUR", "line 3: .*one currency"),
        ("sex,age,Pension (£)/M,70,€900", "line 2: .*not in GBP"),
        ("sex,age,Monthly pension,Spouse pension/M,70,900,450", "gives no unit"),
        ("sex,age,pension,Increase amount/M,70,900,6", "'amount'"),
        ("sex,age,pension,Increase/M,70,600,18", "may be an amount"),
        ("sex,age,pension/M,0,900", "may stand for a blank"),
        ("sex,age,pension,Basis/M,70,900,pm/F,70,900,pa", "may be the unit of 'pension'"),
        ("sex,age,pension/M,70,12.000/F,74,950.50", "line 2: .*ambiguous"),
        ("sex,age,pension,Increase %/M,70,900,1.03", "may be an index"),
        (f"{HEAD}{BODY}/Deaths in the year/3,M,90,100", "line 5: stands under a heading"),
        ("sex,age,pension/H,70,900/M,70,900", "mujer"),
        ("sex,age,pension,Retirement age/M,50,900,15", "years until retirement"),
    ],
)
def test_a_defect_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("Spouse's pension", "6000", {"spouse_share": 0.5}),
        ("Spouse's pension (%)", "50", {"spouse_share": 0.5}),
        ("Spouse age +\\-", "-3", {"spouse_age": 57}),
        ("NRA,Partner age", "0,0", {"retirement_age": None, "spouse_age": None}),
        ("Spouse DOB", "01\\01\\1900", {"spouse_age": None}),
        ("NRD", "01-Jan-30", {"retirement_age": pytest.approx(65)}),
        ("Years to retirement", "5", {"retirement_age": 65}),
        ("NRA,Status", "65,Retired", {"retirement_age": None}),
        ("Increase factor", "1.03", {"escalation": pytest.approx(0.03)}),
        ("Increase (bp)", "250", {"escalation": 0.025}),
    ],
)
def test_a_further_column_is_read_in_its_own_unit(read, titles, cells, expected):
    table = read(f"sex,age,pension,{titles}/M,60,12000,{cells}").members.table
    assert table.select(list(expected)).row(0, named=True) == expected


@pytest.mark.parametrize(
    ("title", "cell"), [("Age last birthday", 69), ("Age next birthday", 70), ("YOB", 1955)]
)
def test_a_whole_age_is_taken_halfway_between_birthdays(read, title, cell):
    assert read(f"sex,{title},pension/M,{cell},900").members.table["age"][0] == 69.5


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (f"{HEAD}{BODY}/3,M,70,12", "line 4: is the pension really under"),
        ("sex,age,pension,spouse_age/M,70,900,3/M,70,900,68", "line 2: is the spouse really"),
        (f"{HEAD}{BODY}/Total,,,35000", "line 4: the file's own total"),
        ("sex,age,pension,Bridging pension/M,60,900,300", "may be owed as well"),
        ("sex,age,count,pension/M,70,3,900", "multiplied by the head count"),
    ],
)
def test_what_is_possible_but_unlikely_is_questioned(read, text, question):
    assert any(question in asked for asked in read(text).questions)


def test_merged_titles_tell_the_member_from_the_spouse(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx", {"default_date_format": "d mmm yy"}) as book:
        book.add_worksheet("Read me").write(0, 0, "All pensions are monthly")
        sheet = book.add_worksheet()
        sheet.merge_range("B2:D2", "Member details")
        sheet.merge_range("E2:G2", "Spouse")
        sheet.write_row("B3", ["Sex", "DOB", "Pension", "Sex", "Age", "%"])
        sheet.write_row("B4", ["F", datetime(1955, 1, 1), 1000, "F", 66, 50])
    table = read_members(tmp_path / "m.xlsx", valuation_date=TODAY).table
    wanted = table.select("age", "pension", "spouse_sex", "spouse_age", "spouse_share")
    assert wanted.row(0) == (70, 12000, "female", 66, 0.5)


def test_control_totals_account_for_every_row_and_name_no_one(read):
    file = read(
        "Pensioners/Ref,Surname,Sex,DOB,Monthly pension,Site/A17,Quill,M,1954-06-30,1000,x"
        "/A18,Roe,F,1950-06-30,800,y/A19,Sand,F,1944-06-30,200,y/Total,,,,2000,/Checked by Thorn"
    )
    assert dict(file.controls["rows"].rows()) == {
        "used": 3,
        "header": 1,
        "title, heading or note": 2,
        "total": 1,
    }
    assert file.controls["members"].select(
        "sex", "members", "pension", "youngest", "oldest"
    ).rows() == [
        ("female", 2, 12000, 74, 80),
        ("male", 1, 12000, 70, 70),
        ("total", 3, 24000, 70, 80),
    ]
    columns = file.controls["columns"].rows()
    assert ("Monthly pension", "pension", "monthly", 3) in columns
    assert ("Site", "not used", "", 0) in columns
    shown = str([frame.rows() for frame in file.controls.values()]) + str(file.members.notices)
    assert not any(secret in shown for secret in ("A17", "Quill", "1954", "Thorn"))


def test_declared_fields_and_kept_titles_join_the_table(read):
    parts = [Field("pre97", "money"), Field("post97", "money"), Field("lump_sum", "sum")]
    file = read(
        "Monthly pensions/id,sex,age,Pre 97,Post 97,Lump sum,Site/7,M,70,600,400,5000,Hull",
        extra=parts,
        pension_parts=["pre97", "post97"],
        keep=["id", "Site"],
    )
    row = file.members.table.select("pension", "pre97", "lump_sum", "id", "Site").row(0)
    assert row == (12000, 7200, 5000, "7", "Hull")


def test_without_quoting_a_refusal_shows_no_cell(read):
    with pytest.raises(InputError, match="line 2: dob is not a day") as refusal:
        read("sex,dob,pension/M,1955-02-30,900", quote=False)
    assert "1955" not in str(refusal.value)


def test_a_frame_is_read_like_a_file():
    frame = pl.DataFrame({"Gender": ["M"], "Age": [70.125], "Monthly pension": [100.125]})
    assert read_members(frame).table.select("age", "pension").row(0) == (70.125, 1201.5)


@pytest.mark.parametrize(
    "text",
    [
        "Term (mths),Rate/6,0.02/120,0.035",
        "Months,Zero rate (bp)/6,200/120,350",
        "Tenor,Yield/6 Mo,2%/10 Yr,3.5%/Source: the central bank, 31 December",
        "Spot curve,Year end 2024/term,rate/0.5,0.02/10,0.035",
        "Terms in months; rates in per cent/term,rate/6,2/120,3.5",
        "Maturity;Spot rate/(years);(%)/0,5;2,0/10;3,5",
        "term,spot rate,forward rate/0.5,0.02,0.02/10,0.035,0.04",
        f"term,discount factor/0.5,{1.02**-0.5}/10,{1.035**-10}",
        "Continuously compounded/term,spot/0.5,0.0198026273/10,0.0344014267",
        "Term,6M,10Y/Spot rate,2%,3.5%",
    ],
)
def test_an_ordinary_curve_is_read(saved, text):
    curve = read_curve(saved(text))
    assert (curve.terms, curve.rates) == ((0.5, 10), pytest.approx((0.02, 0.035)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("term,Fwd rate/1,0.01", "'fwd'"),
        ("term,Swap rate/1,0.01", "'swap'"),
        ("term,Inflation rate/1,0.01", "'inflation'"),
        ("term,Real yield/1,0.01", "'real'"),
        ("Par yields/term,rate/1,0.01", "'par'"),
        (",Forward/term,rate/1,0.01", "'forward'"),
        ("term,rate/1,0.01/Note: implied RPI spot curve", "'rpi'"),
        ("term,rate,Type/1,0.01,forward", "'forward'"),
        ("term,Unit,rate/6,months,0.01", "may be the unit"),
        ("term,Monthly rate/1,0.003", "'monthly'"),
        ("term,rate/12,0.01/60,0.02/120,0.03", "look like months"),
        ("term,Spot 2023,Spot 2024/1,0.01,0.02", "both"),
    ],
)
def test_a_curve_that_may_not_be_of_spot_rates_by_year_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=f"(?s){cause}.*--column"):
        read_curve(saved(text))


def test_forward_rates_mapped_by_hand_compound_to_spot_rates(saved):
    curve = read_curve(saved("term,Fwd/1,0.01/3,0.04"), columns={"forward_rate": "Fwd"})
    assert curve.rates == pytest.approx((0.01, (1.01 * 1.04**2) ** (1 / 3) - 1))


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        *((name, []) for name in ("two_blocks", "subtotals", "two_row_header", "zero_for_blank")),
        ("spouse_age_gap", []),
        ("grouped_number", ["count=Number"]),
        ("point_thousands", ["pension=:decimal comma"]),
    ],
)
def test_the_known_cases_give_their_plain_files_members(shared, case, flags):
    folder = shared / "cases/members" / case
    right = read_members(folder / "right.csv").table
    found = read_members(folder / "members.csv", columns=parse_mapping(flags)).table
    assert found.select(right.columns).equals(right)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sex,birth_date,pension/M,1955-03-14,9000/F,9999-12-31,8000", "after the valuation date"),
        ("sex,age,pension,spouse_age/M,70,9000,3/F,74,8000,", "most spouses' ages"),
    ],
)
def test_an_impossible_age_beside_a_blank_or_at_the_calendars_end_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
