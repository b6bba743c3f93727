from importlib.resources import files
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

from farr.models.bases.basis import MortalityBasis
from farr.models.errors import InputError
from farr.models.pensions.annuities import Annuity, annuity_values
from farr.warehouse.sources.bases import read_base_table, read_improvement

AGES = range(60, 111)
QX = {age: round(0.004 * 1.1 ** (age - 60), 6) for age in AGES}
# Table 1.1 of the Society of Actuaries' report on Scale MP-2021, on Scale MP-2020.
SOA_VALUES = [
    ("female", 25, 3.7302),
    ("female", 65, 14.2154),
    ("male", 55, 10.8782),
    ("male", 95, 2.8823),
]


def soa(*numbers):
    return [Path(str(files("pymort") / "table_xml" / f"t{number}.xml")) for number in numbers]


def soa_annuity(scale, sex, age):
    basis = MortalityBasis(
        read_base_table(soa(3533, 3534)), scale, read_base_table(soa(3531, 3532))
    )
    terms = Annuity(frequency=12, deferral=max(62 - age, 0))
    return annuity_values(basis, terms, sex=sex, age=age, year=2021, discount=0.04)[0]


@pytest.fixture
def write(tmp_path):
    def written(header, line, name="table.csv", ages=AGES, encoding="utf-8"):
        lines = [header, *(line(age, QX[age]) for age in ages)]
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding=encoding)
        return tmp_path / name

    return written


@pytest.mark.parametrize(("sex", "age", "value"), SOA_VALUES)
def test_the_societys_annuity_values_are_reproduced(sex, age, value):
    assert soa_annuity(read_improvement(soa(3609, 3610)), sex, age) == pytest.approx(
        value, abs=1e-4
    )


def test_all_32_of_the_societys_values_are_reproduced(shared):
    folder = shared / "standards" / "soa"
    published = pl.read_csv(folder / "annuity_values.csv")
    for name, source in (("mp2020", soa(3609, 3610)), ("mp2021", folder / "mp2021_long.csv")):
        scale = read_improvement(source)
        ours = [soa_annuity(scale, sex, age) for sex, age in published.select("sex", "age").rows()]
        assert len(ours) == 16
        assert ours == pytest.approx(published[name].to_list(), abs=1e-4)


@pytest.mark.parametrize(
    ("edition", "expected"),
    [
        (2020, [89.26, 20.02, 91.70, 22.87]),
        (2022, [90.04, 20.35, 92.76, 23.27]),
        (2024, [90.21, 20.55, 92.94, 23.43]),
    ],
)
def test_the_dutch_cohort_life_expectancies_are_reproduced(shared, edition, expected):
    tables = sorted((shared / "standards" / "ag").glob(f"prognosetafel{edition}_*.csv"))
    basis = MortalityBasis(read_base_table(tables))
    ours = [
        annuity_values(basis, sex=sex, age=age, year=edition + 1, discount=0.0)[0] - 0.5
        for sex in ("male", "female")
        for age in (0, 65)
    ]
    assert ours == pytest.approx(expected, abs=0.01)


def test_the_german_table_is_picked_by_its_title_and_follows_its_trend(shared):
    stem = shared / "standards" / "dav" / "Germany_Annuities_DAV2004R"
    with pytest.raises(InputError, match="several tables for one sex"):
        read_base_table(f"{stem}.csv")
    table = read_base_table(f"{stem}.csv#Aggregattafel 1. Ordnung")
    basis = MortalityBasis(table, read_improvement(f"{stem}_Trends.csv#Trend 1. Ordnung"))
    expected = np.array([0.002694, 0.003439]) * np.exp(-0.03303985 * 26)
    assert basis.qx(np.array([2025]))[:, 0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("age,qx", lambda x, q: f"{x},{q}"),
        (
            "Pensioners, amounts\n\nAge x;Male;Female",
            lambda x, q: f"{x};{q};{q / 2}".replace(".", ","),
        ),
        ("x\tlx\tdx\tmx\tqx\tex", lambda x, q: f"{x}\t9000\t12\t0.5\t{q}\t11.5"),
        ("Age,qx per 1000", lambda x, q: f"{x},{1000 * q:.4f}"),
        ("Age,Rate", lambda x, q: f"{x}{'+' * (x == 110)},{100 * q:.4f}%"),
        ("age,mx", lambda x, q: f"{x},{q / (1 - q / 2)}"),
        ("sex,age,q", lambda x, q: f"F,{x},{q / 2}\n{'M' if x % 2 else 'male'},{x},{q}"),
        (",2020,2021", lambda x, q: f"{x},{q},{q / 2}"),
        ("gender,year,age,qx", lambda x, q: f"men,2021,{x},{q / 2}\nmen,2020,{x},{q}"),
    ],
)
def test_every_layout_gives_the_same_rates(write, header, line):
    table = read_base_table(write(header, line, encoding="utf-16"))
    assert table.qx[1, 0, 60:111] == pytest.approx(list(QX.values()))
    assert np.isnan(table.qx[1, 0, 59])


def test_a_workbook_has_a_sheet_for_each_sex_and_others_beside(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the scale for ages 20 to 120"])
    for title, rate in (("Male", 0.01), ("Female", 0.02)):
        sheet = book.create_sheet(title)
        for row in (
            ["Scale"],
            [None, 2021, "2022+"],
            ["≤ 20", rate, 0],
            *([x, rate, 0] for x in range(21, 121)),
        ):
            sheet.append(row)
    book.save(path := tmp_path / "scale.xlsx")
    scale = read_improvement(path)
    assert (scale.first_year, scale.rates[:, :, 10].tolist()) == (2021, [[0.02, 0], [0.01, 0]])


def test_a_file_serves_the_sex_that_it_or_the_user_names(write):
    def sexes(source):
        return np.isfinite(read_base_table(source).qx[:, 0, 65]).tolist()

    plain, named = (
        write("age,qx", "{},{}".format, name) for name in ("a.csv", "pensioners_female.csv")
    )
    assert (sexes(plain), sexes(f"male={plain}"), sexes(named)) == ([1, 1], [0, 1], [1, 0])
    assert "used for both" in read_base_table(plain).notices[0]
    with pytest.raises(InputError, match="both serve female"):
        sexes([plain, named])
    with pytest.raises(InputError, match="holds male rates, but is given for female"):
        sexes(f"female={soa(3534)[0]}")


@pytest.mark.parametrize(
    ("read", "header", "line", "message"),
    [
        (read_base_table, "age,qx", lambda x, q: f"{x},{q}" * (x != 70), "age 70 has no value"),
        (
            read_base_table,
            "age,qx",
            lambda x, q: f"{min(x, 109)},{q}",
            "line 52: age 109 comes twice",
        ),
        (read_base_table, "age,qx", lambda x, q: f"{x},{1000 * q:.1f}", "not a probability"),
        (
            read_base_table,
            "age,qx",
            lambda x, q: f"{x},{'n.a' if x == 61 else q}",
            "line 3, column 2",
        ),
        (read_base_table, "age,rate", lambda x, q: f"{x},0.015", "too low for a probability"),
        (
            read_base_table,
            "age,qx",
            lambda x, q: f"{x if x < 100 else '100-104'},{q}",
            "not a single age",
        ),
        (
            read_base_table,
            "Year of birth\nage,1950,1951",
            lambda x, q: f"{x},{q},{q}",
            "by year of birth",
        ),
        (read_base_table, "age,px", lambda x, q: f"{x},{1 - q}", "too high for a probability"),
        (
            read_base_table,
            "age,male,age,female",
            lambda x, q: f"{x},{q},{x - 5},{q}",
            "second column",
        ),
        (
            read_improvement,
            "age,2020,2021",
            lambda x, q: f"{x},0.01,",
            "age 60 in 2021 has no value",
        ),
        (read_improvement, "age,qx", "{},{}".format, "too much for a yearly improvement"),
        (
            read_improvement,
            "age,rate",
            lambda x, q: f"{x},0.8",
            "too much for a yearly improvement",
        ),
        (read_improvement, "age,rate %", lambda x, q: f"{x},0.015", "look like fractions"),
    ],
)
def test_a_file_that_would_give_a_wrong_number_is_refused(write, read, header, line, message):
    with pytest.raises(InputError, match=message):
        read(write(header, line))


def test_xtbml_that_is_cut_off_or_of_another_kind_is_refused(tmp_path):
    (cut := tmp_path / "cut.xml").write_bytes(soa(3534)[0].read_bytes()[:3000])
    for path, message in ((cut, "not whole XML"), (soa(3610)[0], "is an improvement scale")):
        with pytest.raises(InputError, match=message):
            read_base_table(path)
