"""A valuation's tables as they may be stored or passed on: none describes fewer than five lives.

The exception is the total of a whole scheme that is smaller than that.
"""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl
import polars.selectors as cs

from ...models.axes import SEXES
from ...models.disclosure import FEWEST_LIVES, POOLED, pool_groups
from ...models.experience.exposure import AMOUNTS, COUNTS
from ...models.experience.ratios import actual_against_expected
from ...models.experience.study import Study
from ...models.pensions.capital import NO_FORECAST
from ...models.pensions.groups import group_labels, lives_by_row, totals_by
from ...models.pensions.position import Position
from ...warehouse.sources.records.layout import is_harmless

Tables = dict[str, pl.DataFrame]

EXPERIENCE = "experience_"
_CATEGORY, _POPULATION = "(category)", "(population)"
_BOOK_ROWS = 3
"""The sum, the whole and the credit, which follow a book's populations."""
_BY = "by_"
_PERSONAL = re.compile(r"(^|[\W_])(id|name|dob|born|birth\w*|date|age|ssn|nino)($|[\W_])", re.I)
_MONEY = (*AMOUNTS, "expected_amount")
_CRUDE = (*COUNTS, "crude_rate")
_COUNTS_OF_SOME = ("deferred", "with_spouse")


def is_personal(column: str) -> bool:
    """Whether its values could identify members."""
    is_age = column in ("age", "retirement_age")
    return not is_age and bool(is_harmless(column) or _PERSONAL.search(column))


def _pooled_ratios(
    cells: pl.DataFrame, keys: Sequence[str], labels: pl.Series, level: float
) -> pl.DataFrame:
    """A pooled row has no age or year."""
    is_pooled = labels == POOLED
    kept = actual_against_expected(cells.filter(~is_pooled), keys, level)
    kept = kept.with_columns(cs.enum().cast(pl.String))
    if not is_pooled.any():
        return kept
    names = {key: pl.lit(POOLED) for key in keys if kept[key].dtype == pl.String}
    pooled = actual_against_expected(cells.filter(is_pooled), [], level).with_columns(**names)
    return pl.concat([kept, pooled], how="diagonal_relaxed")


def _private_factors(factors: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """A multiplier is no total, so that of a small level need only be left out."""

    def is_large(factor: str, level: str) -> bool:
        if factor not in cells.columns:
            return True
        return cells.filter(pl.col(factor).cast(pl.String) == level)["deaths"].sum() >= FEWEST_LIVES

    return factors.filter([is_large(*row) for row in factors.select("factor", "level").rows()])


def private_study(study: Study) -> Tables:
    """Groups are judged by their deaths, and by the fewest lives that could have their exposure."""
    tables, cells = study.tables(), study.cells
    keys = {
        name: table.columns[: table.columns.index("deaths")]
        for name, table in tables.items()
        if name.startswith(_BY)
    }
    years = len(study.period.years) if study.period else cells["year"].n_unique()
    deaths, lives = cells["deaths"].to_numpy(), cells["exposure"].to_numpy() / years
    labels = {
        name: cells.select(pl.concat_str(own, separator="\n", ignore_nulls=True)).to_series()
        for name, own in keys.items()
    }
    pooled = pool_groups(labels, [lives, deaths])
    for name, own in keys.items():
        tables[name] = _pooled_ratios(cells, own, pooled[name], study.options.confidence)
    if "graduation" in tables:
        tables["graduation"] = tables["graduation"].drop(_CRUDE)
    if "factors" in tables:
        tables["factors"] = _private_factors(tables["factors"], cells)
    if POOLED in pooled[f"{_BY}sex"] or deaths.sum() < FEWEST_LIVES:
        # With no sum of money left, the ratios by amounts cannot be turned back into pensions.
        for name, table in tables.items():
            if "sex" in table.columns:
                table = table.filter(~pl.col("sex").is_in(SEXES))
            tables[name] = table.drop(_MONEY, strict=False)
    return {name: table for name, table in tables.items() if len(table)}


def _private_controls(totals: pl.DataFrame, sexes: pl.Series) -> pl.DataFrame:
    """The youngest and the oldest are one life each."""
    if POOLED in sexes:
        totals = totals.filter(~pl.col("sex").is_in(SEXES))
    for name in set(_COUNTS_OF_SOME) & set(totals.columns):
        parts = pl.concat([totals[name], totals["members"] - totals[name]])
        if parts.is_between(1, FEWEST_LIVES - 1).any():
            totals = totals.drop(name)
    return totals.drop("youngest", "oldest")


def _merged(table: pl.DataFrame, label: str, kept: pl.Series, *within: str) -> pl.DataFrame:
    """The rows whose label is not among those `kept` are added up."""
    is_kept = pl.col(label).is_in(kept.unique().to_list())
    small = table.filter(~is_kept).with_columns(pl.lit(POOLED).alias(label))
    small = small.group_by(label, *within, maintain_order=True).sum().select(table.columns)
    return pl.concat([table.filter(is_kept), small])


def _private_causes(causes: pl.DataFrame) -> pl.DataFrame:
    """The last row is the rest, and describes everyone."""
    own, rest = causes[:-1].filter((pl.col("members") > 0) | (pl.col("amount") != 0)), causes[-1:]
    kept = pool_groups({"cause": own["cause"]}, [own["members"].to_numpy()])["cause"]
    return pl.concat([_merged(own, "cause", kept), rest])


def _populations(position: Position) -> pl.Series:
    codes = np.empty(len(position.members), dtype=object)
    for part in position.parts:
        codes[part.rows] = part.population or NO_FORECAST
    return pl.Series(codes.tolist())


def public_groups(position: Position, columns: Sequence[str]) -> pl.DataFrame:
    """Each member's label in every table that is split by members, after pooling."""
    members = position.members.with_category()
    labels = {name: group_labels(members, name) for name in (*columns, "sex")}
    labels |= {_CATEGORY: position.members.categories, _POPULATION: _populations(position)}
    return pool_groups(labels, [lives_by_row(members)])


def private_tables(
    tables: Mapping[str, pl.DataFrame],
    position: Position,
    member_values: pl.DataFrame,
    study: Study | None,
) -> Tables:
    """From the tables that `farr value` prints."""
    private = {name: table for name, table in tables.items() if not name.startswith(EXPERIENCE)}
    columns = list(dict.fromkeys(tables["groups"]["column"])) if "groups" in tables else []
    labels = public_groups(position, columns)
    changes: dict[str, Callable[[pl.DataFrame], pl.DataFrame]] = {
        "groups": lambda _: totals_by(member_values, labels.select(columns)),
        "control_members": lambda table: _private_controls(table, labels["sex"]),
        "category_cash_flows": lambda table: _merged(table, "category", labels[_CATEGORY], "year"),
        "populations": lambda table: pl.concat(
            [_merged(table[:-_BOOK_ROWS], "population", labels[_POPULATION]), table[-_BOOK_ROWS:]]
        ),
        "member_movement": _private_causes,
    }
    private |= {name: change(tables[name]) for name, change in changes.items() if name in tables}
    if study is not None:
        private |= {EXPERIENCE + name: table for name, table in private_study(study).items()}
    return private
