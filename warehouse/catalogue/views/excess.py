"""Views of excess deaths."""

from ..declaration import POPULATION, Files, View, flag, real, text, whole

GROUP = (
    text("sex", "female, male or both"),
    text("age_group", "Such as 65-74 or 85+; all for the total"),
    whole("age", "First age of the group (years)"),
    whole("last_age", "Last age of the group (years); 110 for the open group"),
)
_FIGURES = (
    real("deaths", "Deaths (persons)"),
    real("expected", "Those that the baseline expects (persons)"),
    real("expected_lower", "Lower limit of the 95% prediction interval for deaths (persons)"),
    real("expected_upper", "Its upper limit (persons)"),
    real("excess", "deaths less expected (persons)"),
    real("excess_lower", "Lower 95% limit of the excess (persons)"),
    real("excess_upper", "Upper 95% limit of the excess (persons)"),
    real("excess_share", "excess / expected, the P-score (0.05 is 5%)"),
)
_BASELINE = (
    flag("provisional", "True for a year without final counts, or without all its weeks"),
    text("baseline", "linear (the trend in deaths) or forecast (of rates, from before the period)"),
    text("baseline_model", "Model of a forecast baseline"),
    whole("baseline_first_year", "First year of a linear trend; shock years in it are left out"),
    whole("baseline_last_year", "Last year that the baseline saw"),
)

VIEWS = (
    View(
        "excess_deaths",
        "Deaths against their baseline, by year. Choose one source, as a year may have both",
        Files("excess", "yearly"),
        (
            POPULATION,
            text("source", "yearly (the counts of the calendar year) or weekly (the sum of weeks)"),
            whole("year", "Calendar year, or ISO year for a sum of weeks"),
            whole("weeks", "Number of weeks summed; NULL for a calendar year"),
            *GROUP,
            *_FIGURES,
            *_BASELINE,
        ),
    ),
    View(
        "weekly_excess_deaths",
        "Deaths against their baseline, by week. Weeks that are still being reported are left out",
        Files("excess", "weekly"),
        (
            POPULATION,
            whole("year", "ISO year"),
            whole("week", "ISO week"),
            *GROUP,
            *_FIGURES,
            real("excess_to_date", "Excess of the year's weeks up to this one (persons)"),
            real("excess_to_date_lower", "Its lower 95% limit (persons)"),
            real("excess_to_date_upper", "Its upper 95% limit (persons)"),
            *_BASELINE,
        ),
    ),
)
