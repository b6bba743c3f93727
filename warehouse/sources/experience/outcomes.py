"""Whether each record ends in a death, from its dates and from the words that say so."""

import polars as pl

from ....models.bases.basis import ROLES
from ..members.categories import GONE, categories_of
from ..records import Records
from ..records.words import BLANKS

_DEAD = r"^(dead|death|deaths|died|deceased|dth|decd|tot|verstorben|overleden|décédé|død)\b"
_LEFT = (
    r"^(transfer|withdr|left|leaver|laps|surrender|commut|trivial|refund|ceased|terminat|exit"
    r"|emigrat|bought|buy.?out|cash|lost|untraced)"
)
_ALIVE = (
    r"^(alive|living|activ|in.?force|in.?payment|current|pensioner|retire|deferred|surviv|censor"
    r"|spouse|depend[ae]nt|beneficiary|child|widow|annuitant|other|end of|[acpw]$)"
)
_YES, _NO = r"^(1(\.0+)?|y|yes|t|true|x)$", r"^(0(\.0+)?|n|no|f|false)$"
FIELDS = ("died", "status", "exit_reason")


def _says(name: str, pattern: str) -> pl.Expr:
    return pl.col(name).str.contains(f"(?i){pattern}").fill_null(False)


def _is_blank(name: str) -> pl.Expr:
    return pl.col(name).str.to_lowercase().is_in(BLANKS).fill_null(True)


def said_dead(read: Records) -> pl.Expr:
    """Beside a column of death dates any word will do. Without one, each must be understood."""
    dated, said = read.has("death_date"), []
    for name in filter(read.has, FIELDS):
        dead, coded = _says(name, _DEAD), name == "died" or not dated
        if coded:
            dead |= _says(name, f"{_YES}|^d$")
            known = dead | _says(name, f"{_NO}|{_LEFT}|{_ALIVE}") | _is_blank(name)
            read.refuse(
                ~known,
                name,
                "does not say whether the life died; write dead, alive or withdrawn. If the "
                "column holds dates, map it to death_date",
            )
            if name != "died":
                read.note(_says(name, f"{_YES}|^d$"), f"1, yes or D as the {name} means a death")
        said.append(dead)
    return pl.any_horizontal(said) if said else pl.lit(False)


def ends_by_dates(read: Records) -> dict[str, pl.Expr]:
    """`died` and `exit_date`. A death after leaving for another reason is not the scheme's."""
    death, left, dead = pl.col("death_date"), pl.col("exit_date"), said_dead(read)
    undated = death.is_null() & left.is_null()
    read.refuse(dead & undated, "death_date", "is missing, though the life is marked as dead")
    leaver = pl.any_horizontal(_says(name, _LEFT) for name in FIELDS)
    read.refuse(leaver & ~dead & undated, "exit_date", "is missing, though the life has left")
    left_first = (left < death).fill_null(False) & (leaver | ~dead)
    read.note(left_first, "the death is after the exit, so it was not counted")
    read.note(
        (left < death) & ~left_first, "the death is after the exit, and was counted on its own date"
    )
    reasons = [_is_blank(name) for name in FIELDS if read.has(name)]
    if reasons and not read.has("death_date"):
        read.note(pl.all_horizontal(left.is_not_null(), *reasons), "left for no reason, so alive")
    return {
        "died": (dead | death.is_not_null()) & ~left_first,
        "exit_date": pl.when(left_first).then(left).otherwise(pl.coalesce(death, left)),
    }


def roles(table: pl.DataFrame) -> pl.Series | None:
    """The table that each life is on, by the rule of a valuation. None if no column tells.

    A `role` counts only if all its values are understood, since it may mean something else. A
    status of `Active` says only that the life has not died.
    """
    found = categories_of(table["role"], {"member": "pensioner"})
    if found.count() < table["role"].count():
        found = found.clear(len(found))
    if "status" in table.columns:
        status = categories_of(table["status"])
        found = found.fill_null(status.replace({"active": None, GONE: None}))
    if not found.count():
        return None
    return found.replace_strict(ROLES, default="pensioner", return_dtype=pl.String).alias("role")
