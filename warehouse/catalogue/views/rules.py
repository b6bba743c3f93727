"""Views of the statutory rules."""

from ..declaration import MODEL, POPULATION, SET_ID, Files, View, real, summary, text, whole

_UNIT = "the measure's unit"
_RULE = (
    text("rule", "Its name in the settings"),
    POPULATION,
    text("law", "The law that it follows, such as netherlands"),
    text("measure", "pension_age (years, with a fraction), coefficient, factor or divisor"),
)
_SOURCE = (MODEL, SET_ID, text("rule_id", "This result of the rule"))
_YEAR = whole("year", "Calendar year in which the value applies")
_STATUS = text("status", "fixed (in law), observed (follows from known life tables) or forecast")

VIEWS = (
    View(
        "rule_values",
        "What each statutory rule gives, by year",
        Files("rule", "values"),
        (
            *_RULE,
            _YEAR,
            whole("decided", "Calendar year in which the law sets it"),
            _STATUS,
            *summary(_UNIT),
            *_SOURCE,
        ),
    ),
    View(
        "rule_values_by_birth",
        "What each statutory rule gives to those born on 1 July of a year",
        Files("rule", "by_birth"),
        (*_RULE, whole("birth_year", "Year of birth"), _STATUS, *summary(_UNIT), *_SOURCE),
    ),
    View(
        "rule_steps",
        "The chance that a statutory rule has reached each step by each year",
        Files("rule", "steps"),
        (
            *_RULE,
            _YEAR,
            real("step", f"A value, such as 67.5 ({_UNIT})"),
            text("direction", "rise or fall, from the last value that is not a forecast"),
            real("chance", "Share of paths that have reached the step by the year (fraction)"),
            *_SOURCE,
        ),
    ),
)
