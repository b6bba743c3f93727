"""The report, opened from its file in Chromium."""

import re
import shutil

import pytest

from farr.warehouse.catalogue.connection import connect
from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.exports.report import page as report_page
from farr.warehouse.exports.report import write_report
from farr.warehouse.store.home import Home

pytestmark = pytest.mark.xdist_group("browser")

HOSTILE = '=1+1 </svg></title><script>alert(1)</script> <img src="x" onerror="alert(2)">'
NO_BACKGROUND_TRAFFIC = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
A4_TEXT_WIDTH = 703
# Elements that reach past the page or past their own box, and the smallest text in pixels.
MEASURE = """() => {
    const all = [...document.body.querySelectorAll('*')];
    const texts = all.filter(e => e.checkVisibility() && e.tagName != 'SUB' && e.tagName != 'title'
        && [...e.childNodes].some(node => node.nodeType == 3 && node.data.trim()));
    const size = e => parseFloat(getComputedStyle(e).fontSize) * (e.getCTM ? e.getCTM().a : 1);
    const wide = all.filter(e => e.getBoundingClientRect().right > innerWidth + 1
        || e.matches('.scroll') && e.scrollWidth > e.clientWidth + 1);
    const smallest = Math.min(...texts.map(size));
    return {wide: wide.map(e => e.textContent.slice(0, 60)), smallest};
}"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("needs Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=NO_BACKGROUND_TRAFFIC)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def report(demo_home, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    with connect(Home.open(demo_home)) as connection:
        write_report(connection, path)
    return path


@pytest.fixture
def visit(browser):
    """Open a file offline. Returns the page, and all that happened but for loading the file."""
    context = browser.new_context(offline=True)

    def open_file(path, width=1200):
        page, events = context.new_page(), []
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(str(error)))
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url == path.as_uri() or events.append(r.url))
        page.goto(path.as_uri(), wait_until="load")
        return page, events

    yield open_file
    context.close()


def printed_pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))


def test_the_report_opens_with_no_console_message_and_no_request(visit, report):
    page, events = visit(report)
    (link := page.locator("#overview a").last).click()
    assert page.locator(f"{link.get_attribute('href')} > h2").bounding_box()["y"] < 100
    assert page.locator("figure svg").count() == 4 * 15
    assert page.locator("figure svg:has(.axis):has(.x-title):has(.y-title)").count() == 4 * 15
    assert page.locator("table:has(td.plot svg):not(:has(th.plot text))").count() == 0
    assert (
        page.evaluate(
            """() => Promise.all([...document.querySelectorAll('image')].map(async element => {
            const image = Object.assign(new Image(), {src: element.href.baseVal});
            await image.decode();
            return image.naturalHeight;
        }))"""
        )
        == [101] * 8
    )
    assert events == []


def test_a_page_that_reaches_for_another_file_is_noticed(visit, report, tmp_path):
    changed = tmp_path / "changed.html"
    changed.write_bytes(report.read_bytes().replace(b"<main>", b'<main><img src="absent.png">'))
    assert any("absent.png" in event for event in visit(changed)[1])


@pytest.mark.parametrize("width", [360, 768, 1200])
def test_nothing_is_cut_off_or_too_small_on_a_screen(visit, report, width):
    found = visit(report, width)[0].evaluate(MEASURE)
    assert found["wide"] == []
    assert found["smallest"] >= 11


def test_the_report_prints_on_a4_with_nothing_cut_off(visit, report):
    page, _ = visit(report, A4_TEXT_WIDTH)
    page.emulate_media(media="print")
    found = page.evaluate(MEASURE)
    assert found["wide"] == []
    assert found["smallest"] >= 9
    assert 2 + 4 * 4 <= printed_pages(page) <= 2 + 4 * 7


def test_the_board_has_two_pages_with_its_charts(visit, demo_home):
    page, _ = visit(demo_home / "reports" / "latest.html", A4_TEXT_WIDTH)
    assert page.locator("figure").count() == 4
    assert printed_pages(page) == 2


def test_the_board_has_two_pages_however_many_populations_move(visit, db, tmp_path, monkeypatch):
    copied = {"populations", "scenario_sets", "life_tables", "forecast_ex", "annuities"}
    copied |= {"official_comparison", "long_term_rates", "forecast_sensitivities"}
    for view in copied:
        keys = {"population", "set_id"}.intersection(column.name for column in VIEWS[view].columns)
        renamed = ", ".join(f"{key} || range AS {key}" for key in keys)
        db.execute(
            f"CREATE TEMP VIEW {view} AS SELECT * EXCLUDE (range) REPLACE ({renamed}) "
            f"FROM farr.main.{view}, range(6)"
        )
    db.execute(
        """CREATE TEMP VIEW forecast_changes AS FROM farr.main.forecast_changes UNION ALL BY NAME
        SELECT population, set_id, sex, 'ex' AS measure, 'cohort' AS basis, 2024 AS year,
            'old' AS old_set_id, 20 AS old, 19.7 AS new,
            0.1 AS revised_history, -0.4 AS new_years, 0 AS settings_or_model,
            0 AS simulation_noise, -0.3 AS change FROM long_term_rates"""
    )
    monkeypatch.setattr(report_page, "with_rows", lambda *_: ())
    write_report(db, tmp_path / "board.html")
    page, _ = visit(tmp_path / "board.html")
    assert page.locator(".overview tbody tr").count() == 24
    assert printed_pages(page) == 2


def test_a_name_holding_a_script_stays_text(visit, db, alter, tmp_path):
    alter(db, "populations", f"* REPLACE ('{HOSTILE}' AS name)", "population = 'SYNTH_ISLE'")
    alter(db, "scenario_sets", f"* REPLACE ('{HOSTILE}' AS warnings, '{HOSTILE}' AS method)")
    alter(db, "quality_findings", f"* REPLACE ('SYNTH_ISLE' AS population, '{HOSTILE}' AS message)")
    for view in ("official_projections", "official_comparison", "official_track_record"):
        texts = f"'{HOSTILE}' || source AS source, '{HOSTILE}' || variant AS variant"
        alter(db, view, f"* REPLACE ({texts})")
    write_report(db, tmp_path / "report.html")
    page, events = visit(tmp_path / "report.html")
    assert page.locator("script, img").count() == 0
    for place in ("#overview a", ".population h2", ".findings", ".population .legend", "#sources"):
        assert HOSTILE in page.locator(place).first.text_content()
    assert events == []
