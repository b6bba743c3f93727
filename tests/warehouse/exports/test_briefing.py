"""One run makes a nation's briefing and tables, and each figure in them is that of a query."""

import io
import re
from html import unescape

import openpyxl
import polars as pl
import pytest
from short_cuts import short_cuts

from farr import query
from farr.models.official.synthetic import synthetic_projection
from farr.models.parts.division import sum_of_parts
from farr.models.published.settings import PublicationSettings
from farr.models.weekly.synthetic import synthetic_weeks
from farr.orchestration.cli import app
from farr.warehouse.catalogue.connection import connect
from farr.warehouse.exports.briefing import write_briefing
from farr.warehouse.exports.publication import write_publication
from farr.warehouse.store.home import Home

pytestmark = pytest.mark.xdist_group("briefing")

SECTIONS = ["expectancy", "change", "excess", "regions", "outlook", "pension_age"]
HOSTILE = "=1+1 <b>O'Isle"
SETTINGS = """
hmd = "counts.csv"
weekly = "stmf.csv"
official = "official.csv"
models = ["lee_carter"]
paths = 40
horizon = 45
explain_changes = false
execution.workers = 1
parts.regions = { nation = "ALL", members = ["NORTH", "*ISLE*"] }
rules.age = { law = "netherlands", population = "ALL" }
excess = { baseline = "forecast", first_year = 2020 }
publication.credits = { NORTH = "The Northern Registry" }
"""


@pytest.fixture(scope="module")
def home(made_once, synthetic):
    """Final counts to 2022, weeks into 2024, and an island whose counts are in age groups."""

    def build(folder):
        folder.mkdir()
        parts = {"NORTH": synthetic["SYNTH_NORTH"], HOSTILE: synthetic["SYNTH_ISLE"]}
        rows = [
            (
                name,
                year,
                sex,
                label,
                *(c[s, year - 1960, ages].sum() for c in (d.deaths, d.exposure)),
            )
            for (name, d), step in zip(parts.items(), (1, 5), strict=True)
            for year in range(1995, 2023)
            for s, sex in enumerate(("female", "male"))
            for label, ages in [
                *(
                    (f"{a}-{a + 4}" if step > 1 else f"{a}", slice(a, a + step))
                    for a in range(0, 100, step)
                ),
                ("100+", slice(100, None)),
            ]
        ]
        columns = ["region", "year", "sex", "age", "deaths", "exposure"]
        pl.DataFrame(rows, columns, orient="row").write_csv(folder / "counts.csv")
        nation = sum_of_parts("ALL", parts.values())
        synthetic_weeks(nation, (2015, 1), (2024, 20), seed=0).write_csv(folder / "stmf.csv")
        synthetic_projection({"ALL": nation}).write_csv(folder / "official.csv")
        (folder / "farr.toml").write_text(SETTINGS)
        with short_cuts(views=True, pages=True):
            app(
                ["run", "--config", str(folder / "farr.toml"), "--home", str(folder / "farr-home")],
                standalone_mode=False,
            )

    return made_once("briefing", build) / "farr-home"


@pytest.fixture(scope="module")
def page(home):
    return home / "reports" / "briefings" / "ALL_briefing.html"


def sections(path):
    text = path.read_text(encoding="utf-8")
    return dict(re.findall(r'<section id="(\w+)">(.*?)</section>', text, re.S))


def words(html):
    html = re.sub(r"<(svg|details)\b.*?</\1>", " ", html, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def sheets(path):
    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()))
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_every_figure_is_in_the_result_of_a_query_that_the_page_shows(home, page):
    assert list(sections(page)) == SECTIONS
    with connect(Home.open(home)) as connection:
        for name, html in sections(page).items():
            queries = map(unescape, re.findall(r"<pre>(.*?)</pre>", html, re.S))
            values = {
                value for q in queries for row in connection.sql(q).fetchall() for value in row
            }
            numbers = [abs(value) for value in values if isinstance(value, int | float)]
            text = re.sub(r"(80|95)% interval|80%|nation = 100|[<>]\d+%", "", words(html))
            for label in sorted((v for v in values if isinstance(v, str)), key=len, reverse=True):
                text = text.replace(label, "") if len(label) > 3 else text
            text = re.sub(r"(\d+)y (\d+)m", lambda m: f"{int(m[1]) + int(m[2]) / 12:.2f}", text)
            figures = re.findall(r"\d+(?:\.\d+)?", text.replace(",", ""))
            assert len(figures) > 5
            for figure in figures:
                decimals = len(figure.partition(".")[2])
                assert figure in {f"{n:.{decimals}f}" for n in numbers}, (name, figure)


def test_the_leading_figures_stand_in_their_places(home, page):
    def one(sql):
        return query(home, sql.replace("WHERE", "WHERE population = 'ALL' AND")).item()

    shown = {name: words(html) for name, html in sections(page).items()}
    men = "sex = 'male' AND age = 0"
    now, then = (
        one(f"SELECT ex FROM life_tables WHERE {men} AND year = {y}") for y in (2023, 2013)
    )
    running = one(f"SELECT ex FROM running_year WHERE {men} AND week = 18")
    assert f"Men at birth {now:.1f} years" in shown["expectancy"]
    assert f"2024 is heading for {running:.1f}" in shown["expectancy"].partition("Men")[2]
    assert "2023 (provisional)" in shown["expectancy"]
    assert f"by {abs(now - then):.2f} years for men" in shown["change"]
    excess = one("""SELECT sum(excess) FROM weekly_excess_deaths
        WHERE year = 2024 AND sex <> 'both' AND age_group <> 'all'""")
    assert f"In 18 weeks of 2024 there were {abs(excess):,.0f} " in shown["excess"]
    assert "the forecast of lee_carter from 2019" in shown["excess"]
    medians = query(
        home,
        """SELECT p50 FROM forecast_ex WHERE population = 'ALL' AND age = 0
        AND basis = 'period' AND year = 2050 ORDER BY sex""",
    )["p50"]
    assert re.search(
        r"In 2050 Women Men Forecast 80% interval {:.1f} \S+ {:.1f}".format(*medians),
        shown["outlook"],
    )
    assert HOSTILE in shown["regions"] and "<b>O" not in page.read_text(encoding="utf-8")


def test_it_prints_on_two_pages_fits_a_phone_and_is_linked_from_the_report(home, page, browser):
    tab = browser.new_page(viewport={"width": 360, "height": 800})
    tab.goto((home / "reports" / "latest.html").as_uri())
    tab.click('a[href$="ALL_briefing.html"]')
    assert tab.url == page.as_uri() and tab.evaluate("document.documentElement.scrollWidth") <= 360
    assert (page.parent / tab.get_attribute("#sources a", "href")).is_file()
    assert len(re.findall(rb"/Type /Page\b", tab.pdf(prefer_css_page_size=True))) == 2


def test_a_missing_input_leaves_its_section_out_and_says_what_to_give(home, page, tmp_path):
    assert "Not in this briefing" not in page.read_text(encoding="utf-8")
    with connect(Home.open(home)) as connection:
        path = write_briefing(connection, "NORTH", tmp_path, PublicationSettings())
    assert list(sections(path)) == ["expectancy", "change", "excess", "outlook"]
    missing = path.read_text(encoding="utf-8").partition("Not in this briefing")[2]
    assert all(word in missing for word in ("weekly", "[parts.NAME]", "official", "[rules.NAME]"))


def test_the_parts_expect_their_nations_deaths_on_the_forecast_baseline(home):
    nation, parts = query(
        home,
        """
        SELECT sum(expected) FROM excess_deaths
        WHERE source = 'yearly' AND year = 2020 AND sex = 'both' AND age_group = 'all'
        GROUP BY population <> 'ALL' ORDER BY population <> 'ALL'""",
    ).to_series()
    assert parts == pytest.approx(nation, rel=0.002)


def test_the_tables_are_rounded_marked_suppressed_and_credited(home, page):
    book = sheets(page.with_name("ALL_publication.xlsx"))
    notes = " ".join(str(cell) for row in book.pop("Contents and notes") for cell in row)
    assert "NORTH: The Northern Registry" in notes and "as supplied in “counts.csv”" in notes
    assert (
        "Short-term Mortality Fluctuations" in notes
        and "Max Planck" not in notes.partition("Weekly")[0]
    )
    assert len(book) == 11 and not any("_" in str(rows[3]) for rows in book.values())
    marks = {(row[0][:3], row[1]): row[-1] or "" for row in book["Life expectancy"][4:]}
    assert ("[p]" in marks["ALL", "2023"], marks["NOR", "2022"], marks["=1+", "2022"]) == (
        True,
        "",
        "[e]",
    )
    counts = [row[5] for row in book["Excess deaths by year"][4:]]
    assert "[c]" in counts and not {1, 2, 3, 4} & set(counts)
    ex = query(
        home,
        """SELECT ex FROM complete_life_tables WHERE population = 'ALL' AND span = 1
        AND sex = 'both' AND year = 2023 AND age = 100""",
    ).item()
    last = book["Complete life tables"][-1]
    assert (*last[2:4], last[-4]) == ("Both sexes", "100 and over", round(ex, 2))


def test_tables_of_five_years_close_at_the_chosen_age(home, tmp_path):
    settings = PublicationSettings(span=5, closing_age=85, suppress_below=0)
    with connect(Home.open(home)) as connection:
        write_publication(connection, "ALL", tmp_path, settings, format="csv", years=[2019])
    table = pl.read_csv(tmp_path / "ALL_abridged_life_tables.csv", infer_schema=False)
    assert set(table["Period"]) == {"2015 to 2019"} and table["Age"][-1] == "85 and over"
    assert f"'{HOSTILE}" in table["Area"] and "[c]" not in table["Death rate (mx)"]
    change = query(home, "FROM ex_change_by_age('ALL', 'male', 2009, 2019, span := 5)")
    split = pl.read_csv(tmp_path / "ALL_differences_by_age.csv", infer_schema=False).filter(
        Sex="Males"
    )
    assert split["Years"].cast(float).to_list() == pytest.approx(change["contribution"], abs=0.0005)
