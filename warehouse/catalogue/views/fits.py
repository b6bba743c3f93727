"""Views of fitted models."""

from ..declaration import (
    AGE,
    MODEL,
    POPULATION,
    SEX,
    YEAR,
    Files,
    Query,
    View,
    flag,
    real,
    text,
    whole,
)

_FIT_ID = text("fit_id", "Fit, as in `scenario_sets`")
_EITHER_SEX = text("sex", "female or male; NULL if shared")

VIEWS = (
    View(
        "fit_parameters",
        "Fitted parameters behind the published forecasts",
        Files("fit", "parameters"),
        (
            POPULATION,
            MODEL,
            _EITHER_SEX,
            text("parameter", "Name, as listed in models/parameters.md of the manual"),
            whole("age", "Age (years), for a parameter by age"),
            whole("year", "Calendar year, for a parameter by year"),
            whole("cohort", "Year of birth, for a parameter by cohort"),
            text("label", "Any other index, such as a member model"),
            real("value", "Estimate, on the model's own scale"),
            _FIT_ID,
        ),
    ),
    View(
        "fit_residuals",
        "Fitted rates and residuals, in the cells that a model fits",
        Files("fit", "residuals"),
        (
            POPULATION,
            MODEL,
            SEX,
            YEAR,
            AGE,
            real("fitted_mx", "Fitted central death rate (per person-year)"),
            real("residual", "Poisson deviance residual; positive for more deaths than fitted"),
            flag("shock_year", "True for one of the `shock_years`"),
            _FIT_ID,
        ),
    ),
    View(
        "fit_diagnostics",
        "Diagnostics of the newest fit, whether it was published or withheld",
        Files("attempt", "diagnostics"),
        (
            POPULATION,
            MODEL,
            _EITHER_SEX,
            text("diagnostic", "Name, such as deviance or r_hat"),
            real("value", "Measured value, in the diagnostic's own unit"),
            flag("passed", "False if the value is out of bounds"),
            flag("blocking", "True if failing withholds the forecast"),
            text("message", "What the value means, where it needs saying"),
            text("method", "How the model was estimated; says so if approximate"),
            _FIT_ID,
        ),
    ),
    View(
        "ensemble_weights",
        "Share of paths that each member of a mixture makes",
        Query(),
        (
            POPULATION,
            MODEL,
            text("member", "Member model"),
            real("weight", "Share (0 to 1)"),
            _FIT_ID,
        ),
    ),
)
