"""Views of death rates that are standardised for age."""

from ..declaration import POPULATION, Files, View, flag, real, text, whole

_KEYS = (
    text("sex", "female, male or both"),
    whole("span", "Number of calendar years whose counts are pooled: 1, 3 or 5"),
    whole("first_year", "First calendar year of the span"),
    whole("year", "Last calendar year of the span"),
    text("age_group", "all, 0-74 or 65+"),
    whole("age", "First age of the group (years)"),
    whole("last_age", "Last age of the group (years); 110 for the open group"),
    real("deaths", "Deaths over the span (persons)"),
)
_PROVISIONAL = flag("provisional", "True if a year of the span is provisional")

VIEWS = (
    View(
        "standardised_rates",
        "Directly age-standardised death rates, for the last 75 years",
        Files("standardised", "rates"),
        (
            POPULATION,
            *_KEYS,
            real("exposure", "Exposure over the span (person-years)"),
            real("crude_rate", "deaths / exposure (per 100,000 person-years)"),
            real(
                "rate",
                "Standardised rate (per 100,000 person-years); NULL with under ten deaths, or "
                "with nobody in one of the standard's age groups",
            ),
            real("rate_lower", "Its lower 95% confidence limit, by Dobson's method"),
            real("rate_upper", "Its upper 95% confidence limit"),
            text("standard", "Standard population: esp2013, esp1976 or own"),
            _PROVISIONAL,
        ),
    ),
    View(
        "standardised_ratios",
        "Standardised mortality ratios of each part to its nation, and of others to the reference",
        Files("standardised", "ratios"),
        (
            POPULATION,
            text("reference", "Population whose rates give the expected deaths"),
            *_KEYS,
            real("expected", "Deaths at the reference's rates of the same years (persons)"),
            real("ratio", "deaths / expected"),
            real(
                "ratio_lower", "Its lower 95% confidence limit: Byar's, or exact under ten deaths"
            ),
            real("ratio_upper", "Its upper 95% confidence limit"),
            _PROVISIONAL,
        ),
    ),
)
