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
