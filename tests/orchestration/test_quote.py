import re

import openpyxl
import pytest

from farr.orchestration.commands.quote import quote
from farr.orchestration.commands.value import value

BASIS = ("--base-table", "table.csv", "--improvement", "none", "--valuation-date", "2026-01-01")
SETTINGS = """
populations = ["SYNTH_NORTH"]
explain_changes = false

[schemes.main]
members = "members.csv"
valuation_date = 2020-01-01
mortality.population = "SYNTH_NORTH"
by = ["site"]

[quotes.acme]
scheme = "main"
premium = 1_000_000
cover = { site = "north" }

[quotes.index]
scheme = "main"
deal = "index-swap"
fee = 0.02
"""


@pytest.fixture
def files(office):
    sites = ["north"] * 6 + ["south"] * 6
    rows = (f"M,70,{9000 + i},{site},{'ab'[i > 6]}\n" for i, site in enumerate(sites))
    (office.folder / "members.csv").write_text("sex,age,pension (£),site,grade\n" + "".join(rows))
    rows = (f"{age},{min(2e-5 * 1.1**age, 1):.8f}\n" for age in range(20, 121))
    (office.folder / "table.csv").write_text("age,qx\n" + "".join(rows))


def test_quote_takes_every_flag_of_value():
    assert set(value.__signature__.parameters) < set(quote.__signature__.parameters)


def test_a_quote_is_set_against_what_farr_value_gives_for_those_covered(office, files, browser):
    valued = office.json("value", "members.csv", *BASIS, "--by", "site")
    north = valued["groups"][0]["liability"]
    offer = ("--premium", 1.05 * north, "--cover", "site=north", "--title", "<Works> Fund")
    outputs = ("--report", "quote.html", "--workbook", "quote.xlsx")
    [row] = office.json("quote", "members.csv", *BASIS, *offer, *outputs)["quote"]
    assert row["loading"] == pytest.approx(0.05)
    assert row["sd_before"] == pytest.approx(valued["risk"][-1]["sd"])
    assert row["risk_removed"] == pytest.approx(1 - 0.5**0.5, abs=1e-3)
    assert "Quote" in openpyxl.load_workbook("quote.xlsx", read_only=True).sheetnames

    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto((office.folder / "quote.html").as_uri())
    text = page.inner_text("body")
    assert all(words in text for words in ("<Works> Fund", "5.0% above", "£", "taken as certain"))
    assert "--" not in text
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1

    index = ("--deal", "index-swap", "--fee", 0.02)
    assert "needs a basis with" in office.farr("quote", "members.csv", *BASIS, *index, status=1).err
    assert "Give the --premium" in office.farr("quote", "members.csv", *BASIS, status=1).err


def test_named_quotes_are_kept_current_and_single_nobody_out(published, files):
    def loadings():
        return dict(published.sql("SELECT quote, loading FROM scheme_quotes"))

    published.configure(SETTINGS)
    published.farr("run")
    first, printed = loadings(), published.json("quote", "--scheme", "main")["quote"]
    assert first == pytest.approx({row["quote"]: row["loading"] for row in printed})
    assert "Index swap" in (published.home / "reports/quotes/main.html").read_text("utf-8")
    assert published.sql("SELECT count(*) FROM scheme_quote_risk") == [(8,)]

    published.configure(SETTINGS.replace("1_000_000", "1_100_000"))
    published.farr("run")
    assert 1 + loadings()["acme"] == pytest.approx(1.1 * (1 + first["acme"]))
    assert published.sql("SELECT count(*) FROM history.scheme_valuations") == [(1,)]

    # Grade a is the north and one more member.
    published.configure(SETTINGS.replace('site = "north"', 'grade = "a"'))
    assert "by subtraction" in published.farr("run", status=1).err
