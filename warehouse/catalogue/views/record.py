"""Views of Farr's record against past official projections."""

from ..declaration import (
    MODEL,
    POPULATION,
    SEX,
    YEAR,
    Files,
    View,
    flag,
    real,
    summary,
    text,
    whole,
)

_SOURCE = text("source", "Publisher")
_AGE = whole("age", "0 or 65 (years)")
_RANGE = text("official_range", "The office's stated level, such as 80%, or `variants`")

VIEWS = (
    View(
        "office_record",
        "Past official figures of period life expectancy, beside Farr's forecast from the same "
        "years of data",
        Files("office_record", "figures"),
        (
            POPULATION,
            MODEL,
            _SOURCE,
            text("edition", "The publisher's edition or base year"),
            SEX,
            _AGE,
            YEAR,
            whole("span", "Years that the figure covers: 1, or 5 centred on the start of `year`"),
            whole("origin", "Last calendar year of the data that Farr was given"),
            whole("years_ahead", "`year` less `origin` (years)"),
            real("observed", "The outcome (years)"),
            real("official", "The edition's main variant (years)"),
            real("official_low", "The low end of its range, if it has one (years)"),
            real("official_high", "The high end of its range (years)"),
            _RANGE,
            *summary("years"),
            flag("shock_year", "True if the figure covers a shock year, and so is not scored"),
        ),
    ),
    View(
        "office_record_scores",
        "The errors and coverage of `office_record`, over both sexes and all editions",
        Files("office_record", "scores"),
        (
            POPULATION,
            MODEL,
            _SOURCE,
            _AGE,
            whole("editions", "Editions that are scored (count)"),
            whole("first_origin", "Calendar year of the earliest origin"),
            whole("last_origin", "Calendar year of the latest origin"),
            whole("figures", "Figures that are scored (count)"),
            real("official_rmse", "The office's root mean squared error (years)"),
            real("farr_rmse", "That of Farr's median (years)"),
            real("official_bias", "The office's mean of forecast less outcome (years)"),
            real("farr_bias", "That of Farr's median (years)"),
            _RANGE,
            real("official_coverage", "Share of outcomes within the office's range (0 to 1)"),
            real("farr_coverage_80", "Share within Farr's 80% interval (0 to 1)"),
            real("farr_coverage_95", "Share within Farr's 95% interval (0 to 1)"),
        ),
    ),
)
