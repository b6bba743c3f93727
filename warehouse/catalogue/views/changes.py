"""Views of what each headline forecast replaced, and of why it differs."""

from ..declaration import (
    AGE,
    BASIS,
    MODEL,
    POPULATION,
    SET_ID,
    SEX,
    YEAR,
    Files,
    Records,
    View,
    moment,
    real,
    text,
)

VIEWS = (
    View(
        "previous_forecasts",
        "What was published before each headline forecast's set or lowest interest rate changed",
        Records(),
        (
            POPULATION,
            SET_ID,
            text("previous_set_id", "The headline set until then; the same if only interest moved"),
            real("previous_interest", "The lowest interest rate until then (0.03 is 3%)"),
            moment("changed_at", "When the change was published"),
        ),
    ),
    View(
        "forecast_causes",
        "Each cause of a change in `forecast_changes`. What did not change has no row",
        Files("change", "causes"),
        (
            POPULATION,
            MODEL,
            SEX,
            text("measure", "ex (years) or annuity (present value of 1 a year)"),
            BASIS,
            YEAR,
            AGE,
            real("interest", "Yearly interest rate of an annuity (0.03 is 3%)"),
            text(
                "cause",
                "methods, own_revision, others_revision, own_years, others_years, pool, model, "
                "settings or simulation_noise",
            ),
            text("detail", "Which years, populations, models or settings"),
            real("effect", "Its part of the change (the measure's unit); NULL if not measured"),
            text("old_set_id", "The earlier set"),
            SET_ID,
        ),
    ),
)
