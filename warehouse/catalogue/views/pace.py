"""The view that says where a forecast's pace comes from."""

from ..declaration import AGE, MODEL, POPULATION, SET_ID, SEX, YEAR, Files, View, real

VIEWS = (
    View(
        "forecast_pace",
        "The default model's yearly improvement and its parts, which may be averaged over any "
        "ages and years",
        Files("pace", "pace", base_only=True),
        (
            SET_ID,
            POPULATION,
            MODEL,
            SEX,
            YEAR,
            AGE,
            real("pace", "Fall in the paths' mean log rate since the year before (0.015 is 1.5%)"),
            real("pool_trend", "The part from the trend that all populations share (as pace)"),
            real("own_trend", "The part from the population's own trend (as pace)"),
            real("cohort", "The part from cohort effects, common and own (as pace)"),
            real("shock", "The part from the fading of shocks and crises (as pace)"),
            real("long_term", "The part from the model's long-term rate (as pace)"),
            real("other", "The rest: assumptions, members and rounding (as pace)"),
        ),
    ),
)
