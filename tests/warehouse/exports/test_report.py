import base64
import html
import io
import re

import numpy as np
import pytest
from PIL import Image

from farr.models.errors import InputError
from farr.warehouse.catalogue.connection import connect
from farr.warehouse.catalogue.views import VIEWS
from farr.warehouse.exports.report import chart, reading, surface, write_report, write_reports
from farr.warehouse.exports.report.page import number
from farr.warehouse.store.home import Home

NORTH = "population = 'SYNTH_NORTH'"
HEADLINE = f"{NORTH} AND model = 'lee_carter'"


@pytest.fixture
def north(db, alter):
    alter(db, "populations", where=NORTH)
    return db


@pytest.fixture
def report(tmp_path):
    def write(connection):
        write_report(connection, tmp_path / "report.html")
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def words(page):
    text = re.sub(r"<style>.*?</style>|<svg.*?</svg>|<wbr>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def test_every_population_has_every_part_labelled_synthetic(db, report, synthetic):
    page = report(db)
    sections = page.split('<section class="population"')[1:]
    assert len(sections) == len(synthetic)
    for section in sections:
        headings = re.findall(r"<h3>(.*?) <span(.*?)</h3>", section)
        assert [title for title, _ in headings] == [
            "Life expectancy, in years",
            "Change since the last forecast",
            "The year in progress",
            "Headline figures",
            "Pension age",
            "Official projections",
            "Record against the offices",
            "Chance of dying within a year",
            "How fast death rates fall",
            "Equivalent long-term rate",
            "Sensitivity to the modelling choices",
            "Models side by side",
            "Backtest record",
            "Data findings",
            "Basis and sources",
        ]
        assert all("Synthetic" in rest for _, rest in headings)
        assert "<title>Synthetic office 2023, principal</title>" in section
        assert len(section.encode()) < 120_000
    assert "Human Mortality Database" not in page


def test_the_figures_are_those_of_the_views(north, report):
    text = words(report(north))

    def shown(view, where, decimals):
        query = f"SELECT p50, p025, p975 FROM {view} WHERE {where}"
        (row,) = north.sql(query).fetchall()
        return "{} {}–{}".format(*(f"{value:.{decimals}f}" for value in row))

    for sex in ("female", "male"):
        own = f"{HEADLINE} AND sex = '{sex}'"
        for label, view, basis, decimals in (
            ("Life expectancy at 65 cohort –", "forecast_ex", "cohort", 1),
            ("Annuity at 65 cohort, 3% –", "annuities", "cohort", 2),
            ("Annuity at 65 period, 3% –", "annuities", "period", 2),
        ):
            cells = (
                shown(view, f"{own} AND basis = '{basis}' AND age = 65 AND year = {y}", decimals)
                for y in (2024, 2050, 2075)
            )
            assert f"{label} {' '.join(cells)}" in text
    at_65 = "basis = 'cohort' AND age = 65 AND year = 2024"
    own = [f"{HEADLINE} AND {at_65} AND sex = '{sex}'" for sex in ("female", "male")]
    overview = [shown("forecast_ex", where, 1) for where in own]
    overview += [shown("annuities", where, 2).split()[0] for where in own]
    assert f"2023 {' '.join(overview)}" in text
    slower = (
        f"{NORTH} AND model = 'indicator_e' AND scenario != 'base' AND sex = 'male' AND {at_65}"
    )
    assert f"{shown('scenario_ex', slower, 1)} {shown('scenario_annuities', slower, 2)}" in text
    scores = north.sql(
        f"""SELECT rmse, bias, 100 * coverage_80 FROM backtest_scores
        WHERE {HEADLINE} AND sex = 'male' AND measure = 'e65'"""
    ).fetchall()[0]
    assert f"{scores[0]:.2f} {number(scores[1], 2, signed=True)} {scores[2]:.0f}%" in text


def test_the_report_does_not_depend_on_how_many_populations_are_read_at_once(
    db, report, monkeypatch
):
    whole = report(db)
    monkeypatch.setattr(reading, "POPULATIONS_AT_ONCE", 3)
    assert report(db) == whole


def test_real_data_are_credited_and_not_called_synthetic(db, alter, report):
    alter(db, "populations", "* REPLACE (false AS synthetic, 'Denmark' AS name)", NORTH)
    official = ("official_projections", "official_comparison", "official_track_record")
    for view in (*official, "office_record", "office_record_scores"):
        alter(db, view, "* REPLACE ('ONS' AS source)")
    text = words(report(db))
    assert "Max Planck Institute" in text
    assert "Open Government Licence" in text
    assert "synthetic" not in text.lower()


def test_a_part_without_data_says_so(north, alter, report):
    needed = {"populations", "scenario_sets", "life_tables", "forecast_qx"}
    for view in VIEWS.keys() - needed - {"forecast_ex", "scenario_ex"}:
        alter(north, view, where="false")
    alter(north, "scenario_sets", where=f"{HEADLINE} AND scenario = 'base'")
    text = words(report(north))
    for line in (
        "too short to show improvement",
        "Only lee_carter has been run",
        "No official projection has been compared",
        "No backtest has been run",
        "Validation found nothing",
        "No earlier forecast has been compared",
        "No equivalent rate is recorded",
        "add --sensitivities to farr run",
    ):
        assert line in text


def test_a_forecast_of_one_year_is_reported(north, alter, report):
    alter(north, "scenario_sets", "* REPLACE (1 AS horizon)")
    for view in ("forecast_qx", "scenario_ex", "forecast_improvement", "official_comparison"):
        alter(north, view, where="year = 2024")
    alter(north, "pension_ages", where="birth_year = 1959")
    page = report(north)
    assert "2023 observed 2024 forecast Life expectancy at birth" in words(page)
    assert "nan" not in re.findall(r"[a-z]+", words(page))


def test_backtests_are_reported_without_a_forecast(north, alter, report):
    alter(north, "scenario_sets", where="false")
    text = words(report(north))
    assert "No forecast has been published for this population" in text
    assert "6 forecasts from 1999 to 2009, checked up to 2019" in text


def test_an_empty_home_has_a_report(tmp_path, report):
    with connect(Home.open(tmp_path / "home", create=True)) as connection:
        assert "No forecast has been published" in report(connection)


def test_history_has_no_report(demo_home, report):
    with connect(Home.open(demo_home), "history") as db, pytest.raises(InputError, match="a pin"):
        report(db)


def test_every_reason_for_caution_is_in_the_overview(db, alter, report):
    alter(db, "populations", "* REPLACE (true AS held_back, 'newer' AS release_id)", NORTH)
    alter(db, "scenario_sets", "* REPLACE ('Median e0 reaches 130.' AS warnings)")
    db.execute(
        """CREATE TEMP VIEW fit_diagnostics AS FROM farr.main.fit_diagnostics UNION ALL BY NAME
        SELECT 'SYNTH_NORTH' AS population, 'bayesian_gam' AS model, 'r_hat' AS diagnostic,
            1.4 AS value, false AS passed, true AS blocking"""
    )
    overview, section = map(words, report(db).split('<section class="population"'))
    for caution in (
        "held back",
        "earlier release",
        "looks implausible",
        "bayesian_gam failed its checks",
    ):
        assert caution in overview
        assert caution in section
    assert "reaches 130" in section
    assert "r_hat is 1.400" in section


def test_a_change_stored_without_its_causes_blames_no_population(north, report):
    north.execute(
        f"""CREATE TEMP VIEW forecast_changes AS FROM farr.main.forecast_changes UNION ALL BY NAME
        SELECT population, set_id, 'male' AS sex, 'ex' AS measure, 'cohort' AS basis, 2024 AS year,
            65 AS age, 20 AS old, 0.1 AS revised_history, -0.4 AS new_years, 0 AS settings_or_model,
            0.002 AS simulation_noise, 19.702 AS new, -0.298 AS change, 'pruned' AS old_set_id
        FROM scenario_sets WHERE {HEADLINE} AND scenario = 'base'"""
    )
    text = words(report(north))
    assert (
        "Before 20.000 Revisions, in any population +0.100 Further data, of any population −0.400 "
        "Simulation noise +0.002 After 19.702"
    ) in text
    assert "of any population (−0.40). Revisions, in any population (+0.10) Against" in text


def test_a_change_of_model_that_was_not_split_is_still_shown(north, report):
    north.execute(
        f"""CREATE TEMP VIEW previous_forecasts AS
        SELECT population, new.set_id, old.set_id AS previous_set_id,
            0.03::DOUBLE AS previous_interest, TIMESTAMP '2031-03-04' AS changed_at
        FROM (FROM scenario_sets WHERE {HEADLINE}) AS new JOIN scenario_sets AS old
        USING (population, scenario) WHERE old.model = 'indicator_e' AND scenario = 'base'"""
    )
    changes = north.sql(
        f"""SELECT sum(if(model = 'lee_carter', mean, -mean)) FROM forecast_ex
        WHERE {NORTH} AND basis = 'cohort' AND age = 65 AND year = 2024 GROUP BY sex ORDER BY sex"""
    ).fetchall()
    text = words(report(north))
    assert f"65 in 2024 {' '.join(number(c, 2, signed=True) for (c,) in changes)}" in text
    assert "model: indicator_e to lee_carter. Any other cause is not known 4 March 2031" in text


@pytest.mark.parametrize(
    ("kept", "label"),
    [
        ("measure = 'ex' AND age = 0", "Life expectancy at birth period"),
        ("measure = 'ex' AND basis = 'cohort' AND NOT central", "Life expectancy at 65 cohort"),
        ("measure = 'qx' AND age >= 80", "Deaths per 1,000 at 80 period"),
        ("measure = 'annuity' AND basis = 'period'", "Annuity at 65 period"),
    ],
)
def test_any_one_kind_of_official_figure_reaches_both_reports(north, alter, report, kept, label):
    alter(north, "official_comparison", "* REPLACE (if(sex = 'male', 1, -1) AS gap)", kept)
    board, section = map(words, report(north).split('<section class="population"'))
    assert f"{label} 1 of 2" in board and label in section
    assert "No official projection" not in board + section


def test_one_long_term_rate_is_said_to_be_assumed(north, alter, report):
    settings = """'{"pool": null, "long_term_rate": 0.015}' AS settings"""
    assumed = """'{"long_term_rate": 0.005}' AS assumptions"""
    alter(north, "scenario_sets", f"* REPLACE ('kalman filter' AS method, {settings}, {assumed})")
    basis = words(report(north)).partition("Basis and sources")[2]
    assert "state-space" in basis and "0.5% a year" in basis and "1.5%" not in basis


def test_both_reports_name_the_approver_and_show_the_year_in_progress(north, report):
    north.execute(
        f"""CREATE TEMP VIEW approvals AS SELECT set_id, 'A. Actuary' AS approved_by,
            TIMESTAMP '2031-03-04 09:30' AS approved_at, 'Minute 7' AS note FROM scenario_sets;
        CREATE TEMP VIEW running_year AS FROM farr.main.running_year WHERE false UNION ALL BY NAME
        SELECT population, set_id, 'male' AS sex, 2024 AS year, week, 65 AS age, 100 AS expected,
            95 + week AS deaths, deaths / expected AS ratio, 19.5 AS forecast_ex, 19.3 AS ex,
            19.1 AS ex_p10, 19.6 AS ex_p90
        FROM scenario_sets, range(1, 10) AS t(week) WHERE {HEADLINE} AND scenario = 'base'"""
    )
    board, section = map(words, report(north).split('<section class="population"'))
    assert "Approved by A. Actuary on 4 March 2031." in board
    assert "A. Actuary on 4 March 2031 at 09:30 UTC. Note: Minute 7" in section
    assert "4.0% above the forecast" in board and "to week 9 of 2024" in board
    assert "4.0% above the forecast" in section and "At 65 19.5 19.3 19.1–19.6" in section


def test_all_populations_are_shown_in_one_year_though_their_data_end_in_others(db, alter, report):
    alter(db, "populations", where="population IN ('SYNTH_NORTH', 'SYNTH_ISLE')")
    later = "if(population = 'SYNTH_ISLE', 2033, origin) AS origin"
    alter(db, "scenario_sets", f"* REPLACE ({later})")
    where = f"{HEADLINE} AND sex = 'male' AND basis = 'cohort' AND age = 65 AND year = 2034"
    ((median, low),) = db.sql(f"SELECT p50, p025 FROM forecast_ex WHERE {where}").fetchall()
    board, *sections = map(words, report(db).split('<section class="population"'))
    assert "The figures for 2034" in board
    assert f"{median:.1f} {low:.1f}–" in board
    assert "Some data are old" in board
    assert f"start of 2034 can expect {median:.1f} more years" in sections[1]


def test_superseded_editions_old_warnings_and_raw_settings_are_left_out(north, alter, report):
    north.execute(
        """CREATE TEMP VIEW official_comparison AS FROM farr.main.official_comparison
        UNION ALL SELECT * REPLACE ('1999' AS edition) FROM farr.main.official_comparison;
        CREATE TEMP VIEW quality_findings AS
        SELECT 'SYNTH_NORTH' AS population, 'warning' AS severity, '' AS rule, year AS first_year,
            year AS last_year, 'Odd in ' || year AS message FROM unnest([1860, 2001]) AS t(year)"""
    )
    assumed = '{"long_term_rate": 0.0125, "level_stress": -0.2}'
    alter(north, "scenario_sets", f"* REPLACE ('{assumed}' AS assumptions)")
    text = words(report(north))
    assert "office 2023" in text and "office 1999" not in text
    assert "Odd in 2001" in text and "Odd in 1860" not in text
    assert text.count("to 1.25% a year within 20 years; all death rates are 20% lower") == 2
    assert not re.search("jump_off|shock_years|long_term_rate", text)


def test_the_model_risk_page_shows_the_views(north, report):
    text = words(report(north))
    rates = north.sql(
        f"""SELECT 100 * equivalent_rate FROM long_term_rates
        WHERE {HEADLINE} AND scenario = 'base' ORDER BY sex"""
    ).fetchall()
    assert f"{rates[0][0]:.2f}% a year for women and {rates[1][0]:.2f}% a year for men" in text
    changes = north.sql(
        f"""SELECT ex_change FROM forecast_sensitivities
        WHERE {HEADLINE} AND alternative = 'apci' AND year IN (2024, 2044) ORDER BY year, sex"""
    ).fetchall()
    assert len(changes) == 4
    assert f"apci {' '.join(number(change, 2, signed=True) for (change,) in changes)}" in text


def test_men_of_pension_age_are_reported_without_women_or_children(north, alter, report):
    for name, view in VIEWS.items():
        columns = {column.name for column in view.columns}
        if "sex" in columns:
            alter(north, name, where="sex = 'male'" + " AND age >= 50" * ("age" in columns))
    alter(north, "office_record_scores", where="age >= 50")
    alter(
        north, "life_tables", "* REPLACE (year = 2023 AS provisional)", "sex = 'male' AND age >= 50"
    )
    text = words(report(north))
    assert text.count("men aged 50 and over only") == 2
    assert "Life expectancy at 50" in text
    assert "The data for 2023 are provisional" in text
    assert not re.search("[Ww]om[ae]n|at birth|Age 40", text)


def test_the_board_links_to_a_file_for_each_population(demo_home, synthetic):
    board = (demo_home / "reports" / "latest.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="(populations/[^"]*)"', board))
    assert links == {f"populations/{code}.html" for code in synthetic}
    assert (
        'href="schemes/demo.html"' in board and (demo_home / "reports/schemes/demo.html").exists()
    )
    for link in links:
        assert "Model risk" in (demo_home / "reports" / link).read_text(encoding="utf-8")


def test_small_areas_have_short_reports_and_one_line_for_the_board(db, tmp_path):
    db.execute(
        """CREATE TEMP VIEW parts AS
        SELECT 'areas' AS division, 'SYNTH_NORTH' AS nation, population
        FROM (SELECT population FROM populations UNION SELECT range::TEXT FROM range(40))
        WHERE population != nation"""
    )
    write_reports(db, tmp_path / "board.html")
    board, appendix = words((tmp_path / "board.html").read_text("utf-8")).split("Appendix")
    assert "Across the 3 parts of" in board
    ((name,),) = db.sql("SELECT name FROM populations WHERE population = 'SYNTH_ISLE'").fetchall()
    assert name in appendix and name not in board
    area = (tmp_path / "populations" / "SYNTH_ISLE.html").read_text("utf-8")
    assert 'href="SYNTH_NORTH.html"' in area
    assert "Headline figures" in area and "Chance of dying" not in area


def test_a_report_that_fails_leaves_the_earlier_file(north, report, tmp_path):
    before = report(north)
    north.execute("CREATE TEMP VIEW quality_findings AS SELECT 1 AS unrelated")
    with pytest.raises(Exception, match="population"):
        report(north)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == [before]


def test_a_point_is_drawn_where_its_axes_say():
    drawn = chart.draw("", [chart.Mark("median", [2000, 2020, 2030, 2050], [70, 80, np.nan, 95])])
    x, y = ({label: place for place, label in ticks} for ticks in (drawn.x_ticks, drawn.y_ticks))
    points = np.array(re.findall(r"-?\d+", drawn.paths[0][1].replace("h0", "")), dtype=int)
    expected = [[x["2000"], y["70"]], [x["2020"], y["80"]], [x["2050"], y["95"]]]
    assert points.reshape(-1, 2).cumsum(axis=0).tolist() == expected
    assert y["95"] < y["70"]


def test_the_surface_has_years_across_ages_up_and_the_colours_of_its_scale(north, alter, report):
    alter(north, "improvement_rates", "* REPLACE (if(age < 50, 0.04, -0.5) AS improvement)")
    alter(north, "forecast_improvement", "* REPLACE (0.01 AS mean)")
    encoded = re.search(r'base64,([^"]*)', report(north))[1]
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    assert picture.getpixel((0, picture.height - 1)) == surface.SCALE[4]
    assert picture.getpixel((0, 0)) == surface.SCALE[-2]
    assert picture.getpixel((picture.width - 1, 0)) == surface.SCALE[1]


def test_a_number_that_rounds_to_zero_has_no_sign():
    assert [number(v, signed=True) for v in (-0.04, 0.04, -0.06, None)] == [
        "0.0",
        "0.0",
        "−0.1",
        "–",
    ]
