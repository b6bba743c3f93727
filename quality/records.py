"""The suite that checks members' records before an experience study.

Its findings name lines of the file, and never a member.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from ..models.errors import InputError
from ..models.experience.lives import death_of_life, merge_lives
from ..models.experience.missing_deaths import shortfall, unreported_share
from ..models.experience.records import BIRTH, DAY, Period, Records
from ..models.findings import Finding
from ..models.pensions.members import OLDEST_MEMBER
from .rules import Rule, Suite

_SHOWN = 5
_OLDEST_LIKELY = 110
_UNLIKELY = 0.002
_MOST_UNREPORTED = 0.005
_HEAP_LIVES, _HEAP_SHARE = 20, 0.005
_COPY = "copied_record"


def _each(name: str, severity: str, description: str, message: str) -> Rule:
    """A rule on a column of the same name, which is 1 where a record breaks it."""
    kind = "error" if severity == "error" else "warning"
    return Rule(name, kind, "rows", name, description, message, high=0)


RECORDS_SUITE = Suite("records", "Members' records can be true, and are whole.", True, (
    _each(
        "entry_before_birth", "error", "Nobody is observed before being born.",
        "the entry or exit is before the birth",
    ),
    _each(
        "exit_before_entry", "error", "Nobody leaves or dies before entering.",
        "the exit or death is before the entry",
    ),
    _each(
        "impossible_age", "error", f"Nobody is older than {OLDEST_MEMBER}.",
        f"the life is older than {OLDEST_MEMBER}, so the birth date is wrong or a death is missing",
    ),
    _each("future_death", "error", "No death is after today.", "the death is after today"),
    _each(
        "entry_after_death", "error", "No record of a life starts after its death.",
        "the record starts after the same life's death on another",
    ),
    _each(
        _COPY, "warning", "No record is given twice.",
        "a duplicate of an earlier record with the same id, so it was left out",
    ),
    _each(
        "overlap", "warning", "A life's records do not overlap.",
        "overlaps another record of the same life, which is exposed once, with the pensions added",
    ),
    _each(
        "alive_after_death", "warning", "A life's records all end by its death.",
        "runs past the same life's death on another record, so it was ended there",
    ),
    _each(
        "shared_id", "warning", "An id has one sex and birth date.",
        "the id also has another sex or birth date, so these were taken for different lives",
    ),
    _each(
        "one_life_twice", "warning", "No life appears under two ids, or twice without one.",
        "may be one life twice, but each was counted. Give one person's records the same id",
    ),
    _each(
        "no_exposure", "warning", "Every record is observed for some time.",
        "ends as it starts, so it adds no exposure. Check the exit of those who did not die",
    ),
    _each(
        "very_old", "warning", f"Nobody is alive above age {_OLDEST_LIKELY}.",
        f"alive above age {_OLDEST_LIKELY}. Check for a death that was never reported",
    ),
    _each(
        "heaped_birth_date", "warning", "No birth date is shared by very many lives.",
        "very many lives have this birth date. Check that it does not stand for an unknown one",
    ),
    _each(
        "no_pension", "warning", "Every record has a pension, if any has.",
        "has no pension, so it counts by lives but not by amounts",
    ),
    _each(
        "reported_before_death", "warning", "No death is reported before it happens.",
        "the death was reported before its date",
    ),
    Rule(
        "late_reported_deaths", "warning", "population", "unreported",
        "The reporting delays leave few deaths still to come.",
        "Deaths are reported late: by the delays so far, about {unreported:.1%} of the study's "
        "deaths are still to come, and the ratios are too low by as much. End the study earlier.",
        high=_MOST_UNREPORTED,
    ),
    Rule(
        "few_deaths_at_end", "warning", "population", "last_p_value",
        "The last months have their share of deaths.",
        "The last {last_months} month(s) have {last_deaths:,} deaths, where the rest of the study "
        "suggests {last_expected:,.0f}. Deaths may be reported late. End the study earlier.",
        low=_UNLIKELY,
    ),
    Rule(
        "few_deaths_at_start", "warning", "population", "first_p_value",
        "The first months have their share of deaths.",
        "The first {first_months} month(s) have {first_deaths:,} deaths, where the rest of the "
        "study suggests {first_expected:,.0f}. Records of early deaths may have been removed. "
        "Start the study later.",
        low=_UNLIKELY,
    ),
    Rule(
        "study_not_over", "warning", "population", "days_to_come",
        "The study has ended.",
        "The study ends after today, so it has exposure whose deaths cannot be known.",
        high=0,
    ),
))  # fmt: skip


def _faults(records: Records, period: Period | None, today: date) -> pl.DataFrame:
    """For each record, whether it breaks each rule."""
    entry, leaving, died, life = map(pl.col, ("entry", "exit", "died", "life"))
    now, dated = Period(today, today).bounds[1], pl.lit(records.dated)
    start, end = period.bounds if period and records.dated else (-float("inf"), float("inf"))
    last_age = pl.when(leaving > start).then(leaving.clip(upper_bound=end) - BIRTH)
    last_age = pl.when(last_age.is_finite()).then(last_age)
    born = ("sex", "birth_year", "birthday")
    table = records.table.with_columns(
        death=death_of_life(),
        copy=~pl.struct("life", "entry", "exit", "died", "amount", "detail").is_first_distinct(),
    ).sort("life", "entry", "line")
    first = life.is_first_distinct()
    earlier_exit = pl.when(~first).then(leaving.cum_max().over("life").shift())

    def several_lives(*keys: str) -> pl.Expr:
        return life.min().over(keys) != life.max().over(keys)

    telling = died | pl.col("amount").is_not_null()
    heap = max(_HEAP_LIVES, _HEAP_SHARE * len(table))
    faults = {
        "entry_before_birth": pl.min_horizontal(entry, leaving - DAY) < BIRTH - 1.01 * DAY,
        "exit_before_entry": (leaving < entry) | (died & (leaving == entry)),
        "impossible_age": last_age >= OLDEST_MEMBER + 1,
        "future_death": dated & died & (leaving > now),
        "entry_after_death": (entry >= pl.col("death")) & (leaving > pl.col("death")),
        _COPY: pl.col("copy"),
        # One record may start on the day that another ends.
        "overlap": ~pl.col("copy") & (earlier_exit - entry > 1.5 * DAY),
        "alive_after_death": (entry < pl.col("death")) & (leaving > pl.col("death")),
        "shared_id": pl.col("id").is_not_null() & several_lives("id"),
        "one_life_twice": (pl.col("name").is_not_null() & several_lives("name", *born))
        | (telling & several_lives(*born, "entry", "exit", "amount")),
        "no_exposure": ~died & (leaving == entry),
        "very_old": last_age.is_between(_OLDEST_LIKELY + 1, OLDEST_MEMBER + 1, "left"),
        "heaped_birth_date": dated & (first.sum().over(born[1:]) > heap),
        "no_pension": (pl.col("amount").fill_null(0) == 0) & (pl.col("amount") > 0).any(),
        "reported_before_death": died & (pl.col("reported") < leaving),
    }
    flags = (fault.fill_null(False).cast(pl.Int8).alias(name) for name, fault in faults.items())
    return table.select("line", *flags).sort("line")


def _completeness(table: pl.DataFrame, period: Period, today: date) -> dict[str, float]:
    spells, (start, end) = merge_lives(table), period.bounds
    figures: dict[str, float] = {
        "unreported": unreported_share(table, start, end),
        "days_to_come": (period.end - today).days,
    }
    for side in ("first", "last"):
        run = shortfall(spells, start, end, side)
        figures |= {f"{side}_{name}": value for name, value in run._asdict().items()}
    return figures


def _place(source: str, lines: list[int]) -> str:
    more = f" and {len(lines) - _SHOWN:,} more" if len(lines) > _SHOWN else ""
    shown = ", ".join(map(str, lines[:_SHOWN]))
    return f"{source}, {'lines' if len(lines) > 1 else 'line'} {shown}{more}"


def check_records(
    records: Records, period: Period | None, today: date, *, skip_invalid: bool = False
) -> tuple[Records, tuple[Finding, ...]]:
    """The records that may be studied, and the findings. An error stops unless it is skipped."""
    import pandas as pd

    from .expectations import run_rules

    faults = _faults(records, period, today)
    of_rows = [rule for rule in RECORDS_SUITE.rules if rule.frame == "rows"]
    results = run_rules(of_rows, {"rows": faults.to_pandas()})
    findings, dropped = [], []
    for rule in (rule for rule in of_rows if not results[rule.name].success):
        lines = faults["line"].gather(results[rule.name].result["unexpected_index_list"]).to_list()
        skipped = ", so it was left out" if skip_invalid and rule.severity == "error" else ""
        message = f"{_place(records.source, lines)}: {rule.message}{skipped}."
        findings.append(Finding(rule.name, rule.severity, message, cells=len(lines)))
        if rule.severity == "error" or rule.name == _COPY:
            dropped += lines
    errors = [finding.message for finding in findings if finding.severity == "error"]
    if errors and not skip_invalid:
        remedy = "Correct these records, or leave them out with --skip-invalid."
        raise InputError("\n".join([*errors, remedy]))

    table = records.table.filter(~pl.col("line").is_in(dropped))
    if period and records.dated and len(table):
        figures = _completeness(table, period, today)
        of_all = [rule for rule in RECORDS_SUITE.rules if rule.frame == "population"]
        results = run_rules(of_all, {"population": pd.DataFrame([figures])})
        findings += [
            Finding(rule.name, rule.severity, rule.message.format(**figures), cells=0)
            for rule in of_all
            if not results[rule.name].success
        ]
    return replace(records, table=table), tuple(findings)
