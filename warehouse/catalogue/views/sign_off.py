"""Views of forecasts that wait for approval, and of the approvals given."""

from ..declaration import MODEL, POPULATION, SET_ID, Records, View, moment, text

VIEWS = (
    View(
        "candidates",
        "Forecasts that wait for approval. The schema `candidate` shows their tables",
        Records(),
        (
            POPULATION,
            MODEL,
            SET_ID,
            text("published_set_id", "The set that it would replace"),
            moment("made_at", "When the set was simulated"),
        ),
    ),
    View(
        "approvals",
        "Who approved each forecast, and when",
        Records(),
        (
            POPULATION,
            MODEL,
            SET_ID,
            text("replaced_set_id", "The set that was published until then"),
            text("approved_by", "The name that the approver gave"),
            moment("approved_at", "When it was approved"),
            text("note", "The approver's note"),
        ),
    ),
    View(
        "retired",
        "Results that the settings no longer ask for. They are not refreshed, and stay in the "
        "other views until `farr withdraw`",
        Records(),
        (
            text("kind", "What is stored, such as set, backtest or scheme"),
            POPULATION,
            MODEL,
            text("name", "The name of a scheme, rule, quote or set of parts"),
            text("id", "Its id"),
        ),
    ),
)
