"""Views of what a statistical office publishes, of weekly deaths, and of a nation's parts."""

from dataclasses import replace

from ..declaration import (
    AGE,
    MODEL,
    POPULATION,
    RELEASE_ID,
    SCENARIO,
    SET_ID,
    SEX,
    YEAR,
    Files,
    Records,
    View,
    added,
    flag,
    real,
    text,
    whole,
)

_LIFE_TABLE = (
    POPULATION,
    text("sex", "female, male or both"),
    whole("span", "Number of calendar years whose counts are pooled"),
    whole("first_year", "First calendar year of the span"),
    whole("year", "Last calendar year of the span"),
    whole("age", "First age of the group (years)"),
    whole("width", "Width of the group (years); NULL for the open group"),
    real("deaths", "Deaths over the span (persons)"),
    real("exposure", "Exposure over the span (person-years)"),
    real("mx", "The table's central death rate (per person-year)"),
    real("qx", "Probability of dying within the group"),
    real(
        "qx_lower", "Lower 95% confidence limit of qx; NULL where rates are smoothed or estimated"
    ),
    real(
        "qx_upper", "Upper 95% confidence limit of qx; NULL where rates are smoothed or estimated"
    ),
    real("lx", "Survivors to the age (per 100,000 at the table's first age)"),
    real("dx", "Deaths in the group (per 100,000)"),
    real("person_years", "Lx: time lived in the group (years per 100,000)"),
    real("years_ahead", "Tx: time lived from the age on (years per 100,000)"),
    real("ex", "Remaining life expectancy (years)"),
    real("ex_se", "Standard error of ex (years)"),
    real("ex_lower", "Lower 95% confidence limit of ex (years)"),
    real("ex_upper", "Upper 95% confidence limit of ex (years)"),
    flag("provisional", "True if a year of the span is provisional"),
    RELEASE_ID,
    added(flag("estimated", "True if the deaths are Farr's share of a wider age group"), "false"),
)
_RATIOS = (
    POPULATION,
    MODEL,
    SEX,
    text("timing", "calendar_year (from 1 January of the year) or mid_year (from 1 July)"),
    YEAR,
    whole("age", "Age in completed years at the start; -1 for those born in the twelve months"),
    real("principal", "Share alive twelve months later, at the median rates"),
    real("high", "Earlier name of ex_p90_variant; not the assumption high_life_expectancy"),
    real("low", "Earlier name of ex_p10_variant"),
    SET_ID,
)
_VARIANTS = tuple(
    replace(
        real(f"ex_p{point}_variant", f"The share with life expectancy at its {point}% point"),
        expression=stored,
    )
    for point, stored in ((10, "low"), (90, "high"))
)
_WEEK = (whole("year", "ISO year"), whole("week", "ISO week"))
_PART = (
    text("division", "Name of the set of parts in the settings"),
    text("nation", "Population that the parts make up"),
    text("population", "The part; (rest) stands for those in none of the named parts"),
)

VIEWS = (
    View(
        "complete_life_tables",
        "Period life tables by single age, of one and of three years, for the last 75 years",
        Files("office_tables", "complete"),
        _LIFE_TABLE,
    ),
    View(
        "abridged_life_tables",
        "The same tables for the ages 0, 1-4, 5-9 and so on to 90+",
        Files("office_tables", "abridged"),
        _LIFE_TABLE,
    ),
    View(
        "five_year_life_tables",
        "Both kinds of table for spans of five years, which end in the last 25 years",
        Files("five_year_tables", "tables"),
        (*_LIFE_TABLE, flag("abridged", "True for age groups, false for single ages")),
    ),
    View(
        "survivorship_ratios",
        "Survivorship ratios for a population projection, at three points of the forecast",
        Files("tables", "survivorship", base_only=True),
        (*_RATIOS, *_VARIANTS),
    ),
    View(
        "scenario_survivorship_ratios",
        "The same for every scenario",
        Files("tables", "survivorship"),
        (*_RATIOS, SCENARIO, *_VARIANTS),
    ),
    View(
        "weekly_deaths",
        "Weekly deaths, with those of unknown age, sex or week shared out",
        Files("weekly", "cells"),
        (
            text("series", "Territory; the population's code where they are the same"),
            *_WEEK,
            text("sex", "female or male; both where the week is not split by sex"),
            whole("age", "First age of the group (years)"),
            whole("last_age", "Last age of the group (years); 110 for the open group"),
            real("deaths", "Deaths (persons)"),
            text("weekly_id", "Version of the series"),
        ),
    ),
    View(
        "weekly_files",
        "The files that each weekly series has been read from",
        Records(),
        (text("series", "Territory"), text("source", "Name of the folder or file")),
    ),
    View(
        "briefings",
        "The populations that have a briefing and tables in reports/briefings",
        Records(),
        (POPULATION, text("briefing_id", "Version of the briefing")),
    ),
    View(
        "running_year",
        "The year in progress against the headline forecast, as estimated after each week",
        Files("running", "running"),
        (
            POPULATION,
            MODEL,
            SEX,
            *_WEEK,
            real("deaths", "Deaths at all ages up to the end of the week, calibrated (persons)"),
            real("expected", "Those that the median forecast and the usual season give (persons)"),
            real("ratio", "deaths / expected"),
            whole("age", "Age of the life expectancy: 0 or 65"),
            real("forecast_ex", "The year's period life expectancy at the median rates (years)"),
            real("ex", "Its estimate, given the weeks so far (years)"),
            real("ex_p10", "10% point of the estimate (years)"),
            real("ex_p90", "90% point of the estimate (years)"),
            SET_ID,
        ),
    ),
    View(
        "parts",
        "Each part's weight in its nation, and its mortality against that of all parts",
        Files("division", "parts"),
        (
            *_PART,
            SEX,
            AGE,
            real(
                "weight", "Share of exposure; on every path the weighted rates sum to the nation's"
            ),
            whole("weight_year", "Calendar year of the weights"),
            real("ratio", "Smoothed death rate over that of all parts, at the forecast's origin"),
            real("ratio_lower", "Its 2.5% point"),
            real("ratio_upper", "Its 97.5% point"),
            text("division_id", "Fit of the parts"),
        ),
    ),
)
