from datetime import date

import polars as pl
import pytest
from experience_cases import DECADE

from farr.models.errors import InputError
from farr.models.experience.study import StudyOptions, study
from farr.warehouse.sources.experience import read_experience

# A death after 2.5 years, a transfer after 4, and 10 whole years: 16.5 years and one death.
SAME_LIVES = {
    "death dates": """id,sex,birth_date,entry_date,exit_date,death_date,pension
        1,F,1940-03-25,2005-01-01,,2012-07-01,100
        2,M,1945-06-14,2011-01-01,2014-12-31,2016-02-02,200
        3,M,1950-01-30,2010-01-01,,,300""",
    "reasons": """Member No;Gender;DOB;Date joined;Date of leaving;Reason for leaving;Annual pension
        1;Female;25/03/1940;01/01/2005;01/07/2012;Death;100,00
        2;Male;14/06/1945;01/01/2011;31/12/2014;Transferred out;200,00
        3;Male;30/01/1950;01/01/2010;;;300,00""",
    "a status": """Scheme records at 2020

        sex,date_of_birth,start_date,end_date,status,amount
        F,1940-03-25,2005-01-01,2012-07-01,dead,100
        M,1945-06-14,2011-01-01,2014-12-31,withdrawn,200
        M,1950-01-30,2010-01-01,2019-12-31,alive,300""",
    "a flag": """sex,born,entry,exit,died,pension
        F,1940-03-25,2005-01-01,2012-07-01,1,100
        M,1945-06-14,2011-01-01,2014-12-31,0,200
        M,1950-01-30,2010-01-01,9999-12-31,0,300""",
    "one person under two ids": """id,NI number,sex,dob,date retired,date left,date of death,pension
        1,AB 12,F,1940-03-25,2005-01-01,,2012-07-01,60
        4,ab12,F,1940-03-25,2006-01-01,,2012-07-01,40
        2,,M,1945-06-14,2011-01-01,2014-12-31,,200
        3,,M,1950-01-30,2010-01-01,,,300""",
    "ages": """sex,birth_date,entry_age,exit_age,dead,pension
        F,1940.25,64.75,72.25,yes,100
        M,1945.5,65.5,69.5,no,200
        M,1950.0,60,75,no,300""",
    "grouped": """sex,age,year,deaths,initial exposure,death_amount,exposure_amount
        F,72,2012,1,3,100,250
        M,66,2011,0,4,0,800
        M,64,2014,0,10,0,3000
        M,65,2020,5,10,0,3000""",
}


def read(tmp_path, text, **options):
    (path := tmp_path / "records.csv").write_text(
        "\n".join(map(str.strip, text.split("\n"))) + "\n"
    )
    return read_experience(path, **options)


@pytest.mark.parametrize("layout", SAME_LIVES)
def test_every_layout_gives_the_same_totals(tmp_path, layout):
    total = study(read(tmp_path, SAME_LIVES[layout]), DECADE).total
    figures = total.select("deaths", "exposure", "death_amount", "exposure_amount").row(0)
    assert figures == pytest.approx((1, 16.5, 100, 4050))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sex,dob,exit_date\nF,1940-03-25,2012-07-01", "no column says who died"),
        ("sex,dob,exit_date,status\nF,1940-03-25,2012-07-01,Z9", "line 2: status .* whether"),
        ("sex,dob,exit_date,status\nF,1940-03-25,,dead", "marked as dead"),
        ("sex,dob,death_date,status\nF,1940-03-25,,transferred", "has left"),
        ("sex,dob,death_date\nF,1940-03-25,2012-02-30", "not a day of the calendar"),
        ("sex,dob,death_date\nF,03/04/1940,05/06/2012", "ambiguous"),
        ("sex,age,deaths,exposure\nF,62,1,90\nF,67,2,80\nF,72,3,70", "five-year bands"),
        ("sex,age,deaths,exposure\nF,60,90,1\nF,61,80,2", "swapped"),
        ("sex,age,deaths,exposure\nF,60,,90\nF,61,2,80", "line 2: deaths is missing"),
        ("sex,age,deaths,pop\nF,60,1,90\nF,61,2,80", "no column is named exposure"),
        ("age,deaths,exposure\n60,1,90\n61,2,80", "sex"),
    ],
)
def test_what_cannot_be_studied_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("title", ["id", "Surname", "birth_date", "NI number"])
def test_no_result_is_given_by_a_personal_column(tmp_path, title):
    with pytest.raises(InputError, match="single people out"):
        read(tmp_path, SAME_LIVES["death dates"], groups=[title])


@pytest.mark.parametrize("title", ["exposure", "Exposure (years)", "person-years"])
def test_exposure_may_have_thousands_separators(tmp_path, title):
    counts = read(tmp_path, f'sex,age,deaths,{title}\nM,70,12,"62,656"\nM,71,"1,300","61,000.5"')
    assert counts.table.select("deaths", "exposure").rows() == [(12, 62_656), (1300, 61_000.5)]


def test_a_frame_is_read_like_a_file():
    frame = pl.DataFrame({"birth_date": [date(1940, 3, 25)], "death_date": [date(2010, 12, 31)]})
    assert study(read_experience(frame, sex="male"), DECADE).total.row(0)[:2] == (1, 1)


@pytest.mark.parametrize(
    ("sex", "deaths", "years", "mode", "scale"),
    [("male", 1554, 62_710.94, 86.369, 9.831), ("female", 572, 65_024.86, 92.163, 8.112)],
)
def test_the_canadian_annuitants_have_their_gompertz_law(shared, sex, deaths, years, mode, scale):
    own = {"entry_age": "EntryAge", "died": "IsDead", "death_time": "DeathTime"}
    columns = {name: title + sex[0].upper() for name, title in own.items()}
    columns["time"] = "AnnuityExpiredM"
    result = study(read_experience(shared / "experience/canlifins.csv", sex=sex, columns=columns))
    assert result.total.row(0)[:2] == pytest.approx((deaths, years), abs=0.005)
    assert result.gompertz.row(0)[1:] == pytest.approx((mode, scale), abs=0.0005)


def test_the_old_swedes_have_the_effects_in_the_manual_of_eha(shared):
    records = read_experience(shared / "experience/oldmort.csv", groups=["region"])
    result = study(records, options=StudyOptions(factors={"sex": "male", "region": "town"}))
    assert (result.lives, *result.total.row(0)[:2]) == pytest.approx((4603, 1971, 37_824), abs=0.5)
    effects = result.factors.filter(pl.col("level").is_in(["female", "industry", "rural"]))
    assert effects["estimate"].to_list() == pytest.approx([-0.190, 0.207, 0.047], abs=0.0005)
    assert effects["standard_error"][0] == pytest.approx(0.046, abs=0.0005)


def test_the_graduation_is_that_in_the_manual_of_wh(shared):
    counts = read_experience(shared / "experience/WH_portfolio_mort.csv", sex="male")
    _, smoothing, freedom = study(counts).smoothing.row(0)
    assert (round(smoothing), round(freedom, 1)) == (9327, 6.8)


def test_a_death_of_unknown_date_is_not_taken_for_a_life(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*death_date"):
        read(tmp_path, SAME_LIVES["death dates"].replace("2012-07-01", "Unknown"))
