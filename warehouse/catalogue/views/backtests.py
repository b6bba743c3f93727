"""Views of backtests and of the search for reference groups."""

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

_BACKTEST_ID = text("backtest_id", "Backtest, named by its data, settings and origins")
_MEASURE = text("measure", "e0, e65, log_mx, log_mx_55_89 or annuity")
_UNIT = "years for e0 and e65, otherwise log rate"
_APPROXIMATE = flag("approximate", "True if a Bayesian model ran in its approximate mode")
_SCORES = (
    real("rmse", f"Root mean squared error of the median ({_UNIT})"),
    real("bias", f"Mean of median less observed ({_UNIT})"),
    real("crps", f"Continuous ranked probability score ({_UNIT})"),
    real("coverage_80", "Share of outcomes inside the 80% interval (0 to 1)"),
    real("coverage_95", "Share of outcomes inside the 95% interval (0 to 1)"),
    real("interval_score_80", f"Interval score of the 80% interval ({_UNIT})"),
    real("interval_score_95", f"Interval score of the 95% interval ({_UNIT})"),
    whole("origins", "Number of origins scored"),
)
_SEARCH = (
    POPULATION,
    text("method", "li_lee, li_lee_record or double_gap"),
    SEX,
    whole("origin", "Last calendar year fitted"),
    whole("last_year", "Last calendar year scored"),
)
_SEARCH_ID = text("search_id", "Search, named by its data and settings")
_SIZE = whole("size", "Number of populations in the group")

VIEWS = (
    View(
        "backtest_forecasts",
        "Period e0 and e65 forecast from each origin; intervals include Poisson noise",
        Files("backtest", "forecasts"),
        (
            POPULATION,
            MODEL,
            SEX,
            whole("origin", "Last calendar year that the model saw"),
            YEAR,
            whole("age", "0 or 65 (years)"),
            real("observed", "Life expectancy that was later observed (years)"),
            *summary("years"),
            _BACKTEST_ID,
        ),
    ),
    View(
        "backtest_scores",
        "Scores over all horizons; rmse is taken for each origin, then averaged",
        Files("backtest", "scores"),
        (POPULATION, MODEL, SEX, _MEASURE, *_SCORES, _APPROXIMATE, _BACKTEST_ID),
    ),
    View(
        "backtest_scores_by_horizon",
        "Scores for each distance from the origin",
        Files("backtest", "scores_by_horizon"),
        (
            POPULATION,
            MODEL,
            SEX,
            _MEASURE,
            whole("horizon", "Years after the origin"),
            *_SCORES,
            _BACKTEST_ID,
        ),
    ),
    View(
        "model_confidence_set",
        "Models that cannot be told from the best at 95%, among those tested on the same window",
        Files("confidence", "confidence_set"),
        (
            POPULATION,
            MODEL,
            SEX,
            _MEASURE,
            real("p_value", "Model confidence set p-value (0 to 1)"),
            flag("in_set", "True if the model is in the set"),
            text("confidence_id", "Comparison, named by its backtests"),
        ),
    ),
    View(
        "reference_groups",
        "The best reference groups, judged with hindsight",
        Files("search", "best"),
        (
            *_SEARCH,
            whole("rank", "1 is the best"),
            _SIZE,
            text("members", "Population codes, separated by commas"),
            real("rmse", "Root mean squared error of e0 (years)"),
            _SEARCH_ID,
        ),
    ),
    View(
        "reference_group_sizes",
        "The spread of errors over all reference groups of each size",
        Files("search", "by_size"),
        (
            *_SEARCH,
            _SIZE,
            whole("groups", "Number of groups of this size"),
            real("minimum", "Lowest error of e0 (years)"),
            real("p10", "10% point of the errors (years)"),
            real("median", "Median error (years)"),
            real("p90", "90% point of the errors (years)"),
            real("maximum", "Highest error (years)"),
            text("best_members", "The best group of this size"),
            _SEARCH_ID,
        ),
    ),
    View(
        "reference_members",
        "Which populations help as members of a reference group",
        Files("search", "members"),
        (
            *_SEARCH,
            text("member", "Population code"),
            real("mean_rmse_with", "Mean error of the groups that hold it (years)"),
            real("mean_rmse_without", "Mean error of the groups that do not (years)"),
            real("effect", "With less without (years); negative helps"),
            real("share_of_best", "Share of the best groups that hold it (0 to 1)"),
            _SEARCH_ID,
        ),
    ),
)
