import duckdb
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from farr.models.axes import BASES, SEXES
from farr.warehouse.catalogue.connection import connect
from farr.warehouse.store.home import Home

SUMMARY = "mean, p025, p10, p50, p90, p975"
FIRST_YEAR, LAST_YEAR = 2024, 2123
WOMAN = "'SYNTH_NORTH', 'female', 65, 2030"


@pytest.fixture(scope="module")
def db(demo_home):
    with connect(Home.open(demo_home)) as connection:
        yield connection


def one(db, query):
    (row,) = db.sql(query).fetchall()
    return row


@settings(max_examples=12)
@given(
    population=st.sampled_from(["SYNTH_NORTH", "SYNTH_ISLE"]),
    model=st.sampled_from(["lee_carter", "indicator_e"]),
    sex=st.sampled_from([*SEXES, "both"]),
    basis=st.sampled_from(BASES),
    age=st.integers(0, 110),
    year=st.integers(FIRST_YEAR, LAST_YEAR),
)
@example("SYNTH_NORTH", "lee_carter", "male", "cohort", 0, LAST_YEAR)
@example("SYNTH_NORTH", "lee_carter", "male", "cohort", 110, FIRST_YEAR)
@example("SYNTH_NORTH", "lee_carter", "both", "cohort", 0, LAST_YEAR - 30)
@example("SYNTH_ISLE", "indicator_e", "both", "period", 65, FIRST_YEAR)
@example("SYNTH_ISLE", "indicator_e", "female", "period", 0, FIRST_YEAR)
def test_macros_equal_the_views(db, population, model, sex, basis, age, year):
    life = f"'{population}', '{sex}', {age}, {year}"
    options = f"basis := '{basis}', model := '{model}'"
    cell = f"(population, sex, age, year, basis, model) = ({life}, '{basis}', '{model}')"
    for macro, view in (
        (f"annuity({life}, 0.03, {options})", "annuities"),
        (f"life_expectancy({life}, {options})", "forecast_ex"),
    ):
        view += "_both" * (sex == "both")
        expected = one(db, f"SELECT {SUMMARY} FROM {view} WHERE {cell}")
        assert one(db, f"SELECT {SUMMARY} FROM {macro}") == pytest.approx(expected, 1e-5)


def test_the_default_is_the_headline_model_on_the_cohort_basis(db):
    named = f"FROM annuity({WOMAN}, 0.03, basis := 'cohort', model := 'lee_carter')"
    assert one(db, f"FROM annuity({WOMAN}, 0.03)") == pytest.approx(one(db, named))


def test_survival_is_the_product_along_the_diagonal_of_each_path(db):
    by_path = db.sql(
        """SELECT product(1 - qx) FROM scenarios
        WHERE population = 'SYNTH_NORTH' AND model = 'lee_carter' AND sex = 'female'
            AND age BETWEEN 65 AND 89 AND year - age = 1965 GROUP BY path"""
    ).fetchall()
    expected = (np.mean(by_path), *np.quantile(by_path, [0.025, 0.1, 0.5, 0.9, 0.975]))
    assert one(db, f"SELECT {SUMMARY} FROM survival({WOMAN}, 90)") == pytest.approx(expected)
    assert one(db, f"SELECT {SUMMARY} FROM survival({WOMAN}, 65)") == (1,) * 6


def test_without_interest_an_annuity_is_life_expectancy_plus_a_half_on_every_path(db):
    gaps = db.sql(
        f"""SELECT annuity - ex FROM annuity_paths({WOMAN}, 0)
        JOIN life_expectancy_paths({WOMAN}) USING (path)"""
    ).fetchall()
    assert np.ravel(gaps) == pytest.approx([0.5] * 60, abs=1e-4)


def test_a_callers_columns_are_not_taken_for_the_macros_own(db):
    rows = db.sql(
        """SELECT population, sex, age, year, interest, mean
        FROM (
            VALUES ('SYNTH_NORTH', 'male', 60, 2030, 0.01), ('SYNTH_EAST', 'female', 80, 2120, 0.05)
        ) AS asked(population, sex, age, year, interest),
            annuity(population, sex, age, year, interest)"""
    ).fetchall()
    assert len(rows) == 2
    for population, sex, age, year, interest, mean in rows:
        alone = f"SELECT mean FROM annuity('{population}', '{sex}', {age}, {year}, {interest})"
        assert mean == pytest.approx(one(db, alone)[0])


@pytest.mark.parametrize(
    ("life", "options", "message"),
    [
        ("'DNK', 'male', 65, 2030", "", "no forecast of DNK.*SYNTH_NORTH"),
        ("NULL, 'male', 65, 2030", "", "no forecast of NULL"),
        ("'SYNTH_NORTH', 'M', 65, 2030", "", "sex is M"),
        ("'SYNTH_NORTH', NULL, 65, 2030", "", "sex is NULL"),
        ("'SYNTH_NORTH', 'male', 111, 2030", "", "age is 111"),
        ("'SYNTH_NORTH', 'male', 64.5, 2030", "", "age is 64.5"),
        ("'SYNTH_NORTH', 'male', 65, 2023", "", "year is 2023.*2024 to 2123"),
        ("'SYNTH_NORTH', 'male', 65, 2124", "", "year is 2124.*2024 to 2123"),
        ("'SYNTH_NORTH', 'male', 65, NULL", "", "year is NULL"),
        (WOMAN, ", basis := 'Cohort'", "basis is Cohort"),
        (WOMAN, ", model := 'cbd'", "no base forecast by cbd.*indicator_e, lee_carter"),
        (WOMAN, ", set_id := 'abc'", "no base forecast in the set abc"),
    ],
)
def test_a_question_without_an_answer_is_an_error_not_an_empty_result(db, life, options, message):
    for query in (
        f"FROM annuity({life}, 0.03{options})",
        f"FROM survival({life}, 120{options})",
        f"SELECT count(*) FROM life_expectancy_paths({life}{options})",
        f"FROM survival_paths({life}{options}) WHERE path = 1 AND to_age = 100",
    ):
        with pytest.raises(duckdb.InvalidInputException, match=message):
            db.sql(query).fetchall()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (f"annuity({WOMAN}, 3)", "interest is 3.*0.03 for 3%"),
        (f"annuity({WOMAN}, NULL)", "interest is NULL"),
        (f"survival({WOMAN}, 64)", "to_age is 64"),
        (f"survival({WOMAN}, 131)", "to_age is 131"),
    ],
)
def test_an_impossible_rate_or_age_is_an_error(db, call, message):
    with pytest.raises(duckdb.InvalidInputException, match=message):
        db.sql(f"FROM {call}").fetchall()


def test_a_model_without_stored_paths_is_an_error(demo_home):
    with connect(Home.open(demo_home)) as db:
        db.execute(
            """CREATE TEMP VIEW scenarios AS FROM farr.main.scenarios LIMIT 0;
            CREATE TEMP VIEW scenario_sets AS
                SELECT * REPLACE (false AS paths_stored) FROM farr.main.scenario_sets"""
        )
        with pytest.raises(duckdb.InvalidInputException, match=r"not stored.*--models"):
            db.sql(f"FROM annuity({WOMAN}, 0.03)").fetchall()


def test_macros_work_in_the_file_opened_directly_or_attached_under_any_name(db, demo_home):
    query, file = f"FROM annuity({WOMAN}, 0.03)", demo_home / "farr.duckdb"
    expected = pytest.approx(one(db, query))
    with duckdb.connect(file, read_only=True) as direct:
        assert one(direct, query) == expected
    with duckdb.connect() as other:
        other.execute(f"ATTACH '{file}' AS mortality (READ_ONLY)")
        assert one(other, "SELECT qx FROM mortality.scenarios WHERE age = 110 LIMIT 1") == (1,)
        other.execute("USE mortality")
        assert one(other, query) == expected
