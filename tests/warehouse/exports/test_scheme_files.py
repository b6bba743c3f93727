import re
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import polars as pl
import pytest
from experience_cases import DECADE, GOMPERTZ

from farr.assets.schemes.schemes import LoadedScheme, value_loaded
from farr.assets.settings.schemes import SchemeSettings
from farr.models.experience.synthetic import members_at, synthetic_records
from farr.warehouse.exports.scheme import SchemeResults, write_scheme_report, write_scheme_workbook
from farr.warehouse.exports.scheme.words import for_trustees

MARKUP = "=1+1<script>alert(1)</script>"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheme")
    records = synthetic_records(600, GOMPERTZ, DECADE)
    records = records.with_columns(pl.col("section").replace("staff", MARKUP))
    records.write_csv(folder / "records.csv")
    qx = -np.expm1(-GOMPERTZ.hazards[1, 0, :111])
    pl.DataFrame({"age": range(111), "qx": qx}).write_csv(folder / "table.csv")

    def scheme(year, **settings):
        members_at(records, day := date(year, 12, 31)).write_csv(path := folder / f"{year}.csv")
        basis = {"table": folder / "table.csv", "base_year": 2010, "improvement": 0.02}
        own = SchemeSettings(members=path, valuation_date=day, mortality=basis, **settings)
        return LoadedScheme(own, folder / "home")

    study = {"records": folder / "records.csv", "start": DECADE.start, "end": DECADE.end}
    this = scheme(2019, interest=0.03, frequency=12, by=["sex", "section"], experience=study)
    valued = value_loaded(this, scheme(2018, interest=0.04))
    return SchemeResults(MARKUP, valued.tables, valued.warnings, valued.notices)


@pytest.fixture(scope="module")
def report(results, tmp_path_factory):
    return write_scheme_report(results, tmp_path_factory.mktemp("report") / "scheme.html")


def test_the_report_gives_the_liability_admits_unmeasured_risk_and_names_nobody(results, report):
    page = report.read_text()
    assert f"{results.liability / 1e6:.2f} million" in page
    assert "only the risks that were measured" in page
    assert page.count("<img") == 6
    assert "<script" not in page
    assert "<h1>The pension scheme</h1>" in page
    assert "A lower rate raised" in page
    assert f"<b>{results.row('experience_total')['amount_ratio']:.0%}</b>, and allowing" in page
    assert not re.search(r"S0000\d{3}|19\d\d-\d\d-\d\d", re.sub(r'src="[^"]*"', "", page))


def test_the_report_fits_a_phone_and_prints_on_a_few_pages(report, browser):
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto(report.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (3, 4)


def test_the_least_of_valuations_has_both_files(results, tmp_path):
    needed = ("basis", "liability", "duration", "cash_flows", "risk")
    bare = SchemeResults("Bare", {name: results.tables[name] for name in needed})
    assert "own deaths" not in write_scheme_report(bare, tmp_path / "a.html").read_text()
    assert write_scheme_workbook(bare, tmp_path / "a.xlsx").exists()


def evaluate(values, sheet, formula):
    """A formula's value from the stored values of the cells that it names."""
    formula = re.sub(r"Best_estimate|Interest", lambda m: values.defined_names[m[0]].value, formula)

    def lookup(found):
        cells = values[found[1] or sheet][found[2].replace("$", "")]
        return repr([row[0].value for row in cells] if ":" in found[2] else cells.value)

    text = re.sub(r"(?:'([^']+)'!)?(\$?[A-Z]\$?\d+(?::\$[A-Z]\$\d+)?)", lookup, formula[1:])
    return eval(text.replace("^", "**"), {"SUM": lambda v: np.sum(v), "EXP": np.exp})


def test_every_formula_gives_the_figure_that_farr_found(results, tmp_path):
    path = write_scheme_workbook(results, tmp_path / "scheme.xlsx")
    formulas, values = (openpyxl.load_workbook(path, data_only=only) for only in (False, True))
    cells = [(s.title, c) for s in formulas for row in s.rows for c in row if c.data_type == "f"]
    arithmetic = [(sheet, cell) for sheet, cell in cells if "IF(" not in cell.value]
    assert {"Discounting", "Movement", "Study credibility"} <= {sheet for sheet, _ in arithmetic}
    for sheet, cell in arithmetic:
        stored = values[sheet][cell.coordinate].value
        assert evaluate(values, sheet, cell.value) == pytest.approx(stored, abs=1e-6)
    assert {row[4] for row in values["Checks"].iter_rows(5, values_only=True)} == {"agrees"}
    assert MARKUP in [cell.value for row in values["Groups"].rows for cell in row]


def test_a_check_fails_if_the_groups_do_not_add_up(results, tmp_path):
    groups = results.tables["groups"].with_columns(pl.col("liability") * 1.001)
    wrong = replace(results, tables={**results.tables, "groups": groups})
    book = openpyxl.load_workbook(write_scheme_workbook(wrong, tmp_path / "a.xlsx"), data_only=True)
    summary = {row[0]: row[1] for row in book["Summary"].iter_rows(values_only=True)}
    assert summary["Checks that fail"] == 2


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("'Pay' was not used. Set --column pension='Pay'.", ["'Pay' was not used."]),
        ("No increase follows it; see --escalation.", ["No increase follows it."]),
        ("A release is waiting. Run `farr run`.", ["A release is waiting."]),
        ("The dates are unclear, so give --date-order.", ["The dates are unclear."]),
        ("See --escalation.", []),
    ],
)
def test_trustees_are_told_the_facts_and_not_the_flags(message, shown):
    assert for_trustees([message]) == shown


@pytest.mark.slow
def test_members_values_are_rebuilt_from_the_workbook_alone(tmp_path):
    for name, level in (("table", 1), ("spouses", 1.3)):
        qx = -np.expm1(-level * GOMPERTZ.hazards[1, 0, :111])
        pl.DataFrame({"age": range(111), "qx": qx}).write_csv(tmp_path / f"{name}.csv")
    members = (
        "sex,age,pension,spouse_share,spouse_age,retirement_age\nM,71,9000,0.5,66,\nF,50,4000,0,,65"
    )
    (tmp_path / "members.csv").write_text(members)
    (tmp_path / "curve.csv").write_text("term,rate\n1,0.03\n30,0.045\n")
    own = SchemeSettings(
        members=tmp_path / "members.csv",
        valuation_date=date(2026, 7, 1),
        mortality={
            "table": tmp_path / "table.csv",
            "spouses": {"table": tmp_path / "spouses.csv"},
            "base_year": 2010,
            "improvement": 0.02,
        },
        curve=tmp_path / "curve.csv",
        frequency=12,
        escalation=0.02,
        revaluation=0.03,
    )
    valued = value_loaded(LoadedScheme(own, tmp_path / "home"))
    valued.write("own", workbook=tmp_path / "own.xlsx")
    book = openpyxl.load_workbook(tmp_path / "own.xlsx", data_only=True, read_only=True)
    rates = {row[:3]: row[3:] for row in book["Cohort rates"].iter_rows(5, values_only=True)}
    factors = {
        column[3]: np.array(column[4:89]) for column in zip(*book["Factors"].values, strict=True)
    }
    example = {row[0]: row[1] for row in book["Annuity"].iter_rows(4, 18, values_only=True)}
    early = example["Share of a year's pension valued at its start"]

    def alive(*life):
        return np.cumprod([1, *(1 - (q or 0) for q in rates[life][:85])])

    def value(paid, pensions):
        start, end = paid[:-1] * factors["discount_at_start"], paid[1:] * factors["discount_at_end"]
        return pensions @ (early * start + (1 - early) * end)

    man, wife = alive("pensioners", "male", 71), alive("spouses", "female", 66)
    rising = factors["in payment: 2%"]
    deferred = 4000 * factors["before payment: 3%"][15] * np.r_[np.zeros(15), rising[:70]]
    rebuilt = [
        value(man + 0.5 * (1 - man) * wife, 9000 * rising),
        value(alive("pensioners", "female", 50), deferred),
    ]
    assert rebuilt == pytest.approx(valued.valuation.member_values["liability"].to_list(), rel=1e-5)
    assert example["Value"] == pytest.approx(example["Farr's value for the details first shown"])
