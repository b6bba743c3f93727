"""The members that real schemes have, on Pri-2012 with MP-2021, at 1 January 2026 and 5%."""

from importlib.resources import files

import polars as pl
import pytest

DATED = ("--valuation-date", "2026-01-01")
MAN = "sex,age,pension\nM,65,10000\n"


@pytest.fixture
def value(office, shared):
    """Each member's liability, and all that was printed."""
    tables = [str(files("pymort") / "table_xml" / f"t{n}.xml") for n in range(3531, 3537)]
    scale = shared / "standards" / "soa" / "mp2021_long.csv"
    office.configure(
        f"[bases.pri]\nbefore_retirement = {tables[:2]}\ntable = {tables[2:4]}\n"
        f"spouses = {tables[4:]}\nimprovement = '{scale}'\n".replace("\\\\", "/")
    )
    (office.folder / "man.csv").write_text(MAN)

    def run(name, *flags):
        file = name if name == "man.csv" else shared / "cases" / "schemes" / name
        flags = (
            flags
            if "--curve" in flags or "--segment-rates" in flags
            else (*flags, "--interest", 0.05)
        )
        printed = office.farr(
            "value", file, *DATED, "--mortality", "pri", "--member-values", "each.csv", *flags
        )
        return pl.read_csv("each.csv")["liability"].to_list(), printed

    return run


def test_widows_and_widowers_are_on_the_spouses_table(value):
    each, _ = value("dependants.csv")
    assert each == pytest.approx([119_532, 115_510, 115_510, 112_105, 100_260, 100_260], abs=0.6)


def test_a_member_past_retirement_age_keeps_the_lump_sum(value):
    each, _ = value("late_retirement.csv", "--frequency", 12, "--lump-sum-multiple", 3)
    assert (each[2], each[4]) == pytest.approx((153_202, 123_202), abs=0.6)
    assert each[0] == pytest.approx(each[1], rel=0.01)


def test_a_pension_stops_on_its_end_date(value):
    (child, bridge), printed = value("pensions_that_stop.csv", "--frequency", 12)
    certain = [sum(1.05 ** (-month / 12) for month in range(months)) / 12 for months in (66, 60)]
    assert child == pytest.approx(3000 * certain[0], rel=0.002)
    assert 0.97 < bridge / (6000 * certain[1]) < 0.99
    assert "not used" not in printed.err


@pytest.mark.parametrize("name", ["segment_rates.csv", "segment_rates_labelled.csv", None])
def test_segment_rates_are_not_interpolated(value, shared, name):
    flags = ("--curve", shared / "cases" / "schemes" / name) if name else ()
    [liability], _ = value("man.csv", *(flags or ("--segment-rates", "4.75%,5.25%,5.75%")))
    assert liability == pytest.approx(124_429, abs=0.6)


def test_a_curve_of_inflation_is_read_beside_a_nominal_one(value, shared, office):
    curve = shared / "cases" / "schemes" / "inflation_curve.csv"
    (office.folder / "gilts.csv").write_text("term,Yield\n1,0.05\n30,0.05\n")
    linked = ("--escalation", "inflation", "--inflation-curve", curve)
    plain, _ = value("man.csv", *linked)
    assert 1.25 < plain[0] / value("man.csv")[0][0] < 1.4
    mapped = ("--column", "rate=Implied inflation spot rate (%)")
    for flags in (mapped, ("--curve", "gilts.csv"), ("--curve", "gilts.csv", *mapped)):
        assert value("man.csv", *linked, *flags)[0] == pytest.approx(plain)


def test_each_flag_takes_its_own_column_of_one_file(value, office):
    (office.folder / "both.csv").write_text(
        "term,rate,inflation,CPI\n1,0.05,0.03,0.02\n30,0.05,0.03,0.02\n"
    )
    curves = ("--curve", "both.csv", "--inflation-curve", "both.csv", "--index", "cpi=both.csv")
    for index, rate in (("inflation", 0.03), ("cpi", 0.02), ("cpi+1%", 0.03)):
        fixed, _ = value("man.csv", "--escalation", rate)
        assert value("man.csv", *curves, "--escalation", index)[0] == pytest.approx(fixed)


def test_increases_in_april_come_nine_months_sooner(value):
    flags = ("--frequency", 12, "--escalation", 0.025)
    [january], [april] = (
        value("man.csv", *flags, *own)[0] for own in ((), ("--increase-month", "April"))
    )
    assert april / january == pytest.approx(1.0185, abs=0.0005)


BOOK = "id,Country,sex,age,pension\n1,SYNTH_NORTH,F,65,1000\n2,synth_south,F,65,1000\n"


def test_each_member_of_a_book_is_on_the_population_in_the_file(published):
    (published.folder / "book.csv").write_text(BOOK)
    flags = ("--one-year-refits", 0, "--long-term-rate", 0.005)
    book = published.json("value", "book.csv", *flags)
    alone = [
        published.json("annuity", "--sex", "female", "--population", code, *flags[2:])[0]["mean"]
        for code in ("SYNTH_NORTH", "SYNTH_SOUTH")
    ]
    assert [row["liability"] / 1000 for row in book["populations"][:2]] == pytest.approx(alone)
    assert book["liability"][0]["mean"] == pytest.approx(1000 * sum(alone))
    [usual] = published.json("annuity", "--sex", "female", "--population", "SYNTH_NORTH")
    assert alone[0] < 0.995 * usual["mean"]

    (published.folder / "book.csv").write_text(BOOK.replace("synth_south", "Spain"))
    printed = published.farr("value", "book.csv", "--population", "SYNTH_NORTH", *flags[:2])
    assert "'Country' was not used" in printed.err
    (published.folder / "book.csv").write_text(
        BOOK.replace("Country", "population")[:-20] + "X,F,65,1"
    )
    assert "not among the home's" in published.farr("value", "book.csv", status=1).err


SECTIONS = """
[schemes.main]
members = "members.csv"
valuation_date = 2026-01-01
mortality = { table = "table.csv", improvement = "none" }
inflation = 0.03
indices = { cpi = "inflation-1%" }
revaluation = "cpi"
salary_growth = "inflation+0.01"
married = { female = 0.5, male = { 60 = 0.9, 80 = 0.7 } }
previous = { members = "members.csv", valuation_date = 2025-01-01, signed = 40000 }

[schemes.main.sections.works]
where = { Section = "works" }
mortality = { percentage = 130 }
spouse_share = 0.5

[schemes.main.sections.child]
end_age = 18
"""


def test_the_settings_give_sections_their_own_basis_and_terms(office):
    header = "id,sex,age,status,nra,pension,Section\n"
    rows = ["1,F,50,Active,65,900,staff", "2,F,50,Deferred,65,900,staff"]
    rows += ["3,M,70,Pensioner,,900,Works", "4,M,12,Child,,900,staff"]
    (office.folder / "members.csv").write_text(header + "\n".join(rows))
    rates = "".join(f"{age},{min(2e-5 * 1.1**age, 1):.8f}\n" for age in range(20, 121))
    (office.folder / "table.csv").write_text(f"age,qx\n{rates}")
    office.configure(SECTIONS)
    result = office.json("value", "--scheme", "main", "--member-values", "each.csv")
    active, deferred, works, child = pl.read_csv("each.csv")["liability"]
    assert active / deferred == pytest.approx((1.04 / 1.02) ** 15)
    assert child == pytest.approx(900 * sum(1.03**-t for t in range(6)), rel=1e-3)
    basis = ("--base-table", "table.csv", "--improvement", "none", "--percentage", 130)
    life = ("--sex", "male", "--age", 70, "--second-age", 67, "--spouse-share", 0.4)
    assert works == pytest.approx(900 * office.json("annuity", *basis, *life)[0]["mean"])
    assert result["movement"][0] == {"step": "opening", "amount": 40000, "liability": 40000}
    assert {"member_movement", "category_cash_flows", "term_sensitivities"} <= result.keys()
    assert "Increase before payment (active members)" in str(result["assumptions"])


def test_a_named_book_starts_its_change_from_the_pin_that_was_signed(published):
    rows = [f"{i},SYNTH_{'NORTH' if i % 2 else 'SOUTH'},F,{{}},1000\n" for i in range(12)]
    for name, age in (("old", 70), ("new", 71)):
        text = "id,population,sex,age,pension\n" + "".join(row.format(age) for row in rows)
        (published.folder / f"{name}.csv").write_text(text)
    then = 'members = "old.csv"\nvaluation_date = 2016-12-31\n'
    published.configure(f"explain_changes = false\n[schemes.main]\n{then}")
    published.farr("run")
    published.farr("pin", "signed")
    [(signed,)] = published.sql("SELECT mean FROM scheme_valuations")
    parts = dict(published.sql("SELECT part, liability FROM scheme_populations"))
    assert parts["SYNTH_NORTH"] + parts["SYNTH_SOUTH"] == pytest.approx(signed)
    assert published.sql("SELECT DISTINCT category FROM scheme_category_cash_flows") == [
        ("pensioner",)
    ]

    now = then.replace("old", "new").replace("2016", "2017")
    previous = f'[schemes.main.previous]\n{then}signed = "signed"'
    published.configure(f"explain_changes = false\n[schemes.main]\n{now}{previous}")
    published.farr("run", "--seed", 1)
    steps = dict(published.sql("SELECT step, amount FROM scheme_movement"))
    assert (steps["opening"], steps["restatement"]) == pytest.approx((signed, 0), abs=1e-6)
    assert steps["mortality"] != 0
    [(total,)] = published.sql("SELECT sum(amount) FROM scheme_member_movement")
    assert total == pytest.approx(steps["experience"])
