"""Views of releases, observations, findings and life tables."""

from ..declaration import (
    AGE,
    POPULATION,
    RELEASE_ID,
    SEX,
    SYNTHETIC,
    YEAR,
    Column,
    Files,
    Query,
    Records,
    View,
    added,
    flag,
    moment,
    real,
    text,
    whole,
)

PROVISIONAL = flag(
    "provisional",
    "True for a year that its source marks so, or that is estimated from weekly deaths",
)
_CELL = (POPULATION, SEX, YEAR, AGE)
_LIFE_TABLE = (
    real("mx", "Central death rate (per person-year), smoothed at old ages by HMD's protocol"),
    real("qx", "Probability of dying before the next birthday"),
    real("ax", "Mean time lived in the age by those who die in it (years)"),
    real("lx", "Survivors to the age (per 100,000 at the table's first age)"),
    real("dx", "Deaths in the age (per 100,000 at the table's first age)"),
    real("ex", "Remaining life expectancy (years)"),
    real("person_years", "Lx: time lived in the age (years per 100,000 at the table's first age)"),
)

VIEWS = (
    View(
        "releases",
        "Every release that was ingested",
        Records(),
        (
            text("release_id", "Digest of the release's files"),
            moment("ingested_at", "When it was first ingested"),
            text("source", "Name of the folder or file"),
            whole("populations", "Number of populations in it"),
            SYNTHETIC,
        ),
    ),
    View(
        "release_populations",
        "The populations of each release",
        Records(),
        (
            text("release_id", "Release"),
            POPULATION,
            Column("last_modified", "DATE", "Date in the files' titles"),
            text(
                "data_release_id", "Release under which these data stand: the first that held them"
            ),
        ),
    ),
    View(
        "populations",
        "Every population, and the state of its newest data",
        Records(),
        (
            POPULATION,
            text("name", "Name in the files' titles, or as typed in the table"),
            whole("first_year", "First calendar year of the published data"),
            whole("last_year", "Last calendar year of the published data"),
            RELEASE_ID,
            flag(
                "held_back",
                "True if the newest data failed validation; earlier data stay published",
            ),
            text("headline_model", "First model of the last run that published a forecast for it"),
            SYNTHETIC,
        ),
    ),
    View(
        "observations",
        "Deaths and exposures that passed validation, for the sexes and ages that were given",
        Files("data", "observations"),
        (
            *_CELL,
            real("deaths", "Deaths (persons); NULL where the source marks them missing"),
            real("exposure", "Exposure to risk (person-years)"),
            RELEASE_ID,
            added(PROVISIONAL, "false"),
            added(flag("estimated", "True if Farr estimated the deaths or the exposure"), "false"),
            added(
                text(
                    "estimated_from",
                    "age group, open group, rate, mean of two counts, unknown ages, no row or "
                    "weekly deaths; NULL if both counts are as given",
                )
            ),
        ),
    ),
    View(
        "receipts",
        "How the newest files were read, and what became of their numbers",
        Records(),
        (
            POPULATION,
            text("input", "counts or weekly"),
            text("file", "File and sheet"),
            text(
                "item", "column, or a kind of label; with a total, deaths, exposure or population"
            ),
            text("as_written", "The heading or label"),
            text(
                "read_as", "Its meaning; with a total: in the files, used, or why it was set aside"
            ),
            real("total", "Sum of the numbers (persons or person-years)"),
            text("release_id", "The release, or the weekly files"),
        ),
    ),
    View(
        "quality_findings",
        "What validation found in the newest data, held back or not",
        Files("checked", "findings"),
        (
            POPULATION,
            text("sex", "female, male or total; NULL if the finding is about both"),
            whole("year", "Calendar year of the worst cell"),
            whole("age", "Age of the worst cell (years)"),
            text("rule", "Rule that found it"),
            text("severity", "error (held back), warning (published and flagged) or info"),
            text("message", "Place, cause and remedy"),
            whole("first_year", "First calendar year covered"),
            whole("last_year", "Last calendar year covered"),
            whole("first_age", "Lowest age covered (years)"),
            whole("last_age", "Highest age covered (years)"),
            whole("cells", "Number of cells covered"),
            RELEASE_ID,
        ),
    ),
    View(
        "revisions",
        "Cells whose deaths or exposure changed since the population's previous release",
        Files("data", "revisions"),
        (
            *_CELL,
            real("previous_deaths", "Deaths before (persons)"),
            real("deaths", "Deaths now (persons)"),
            real("previous_exposure", "Exposure before (person-years)"),
            real("exposure", "Exposure now (person-years)"),
            text("previous_release_id", "Release compared with"),
            RELEASE_ID,
        ),
    ),
    View(
        "life_tables",
        "Period life tables by the HMD Methods Protocol; years without data are left out",
        Files("life_tables", "period"),
        (
            *_CELL,
            *_LIFE_TABLE,
            RELEASE_ID,
            added(PROVISIONAL, "false"),
            added(
                flag("estimated", "True if the counts were estimated, or stop at a younger age"),
                "false",
            ),
        ),
    ),
    View(
        "cohort_life_tables",
        "Life tables along the diagonal, for cohorts observed from birth to the open group",
        Files("life_tables", "cohort"),
        (POPULATION, SEX, whole("birth_year", "Year of birth"), AGE, *_LIFE_TABLE, RELEASE_ID),
    ),
    View(
        "improvement_rates",
        "Observed improvement since 1950, smoothed by two-dimensional P-splines. The shock years "
        "2020 to 2022 are smoothed over age alone, so they show in full and move no other year",
        Files("life_tables", "improvement"),
        (*_CELL, real("improvement", "1 - mx / last year's mx (0.02 is 2% a year)"), RELEASE_ID),
    ),
    View(
        "e0_gains",
        "Observed yearly gains in life expectancy at birth",
        Query(),
        (POPULATION, SEX, YEAR, real("gain", "e0 less last year's e0 (years)"), RELEASE_ID),
    ),
)
