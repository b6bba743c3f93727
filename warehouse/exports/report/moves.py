"""How each headline forecast differs from what was published before it, and why."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import duckdb
import polars as pl

from ....models.pensions.attribution import PARTS
from ..labels import percent
from .reading import read
from .subject import Row, Subject
from .wording import listed

CAUSES = {
    "methods": "Farr's methods",
    "own_revision": "Revised history",
    "others_revision": "Revisions in another population",
    "own_years": "New years of data",
    "others_years": "Later years in another population",
    "pool": "The populations that it borrows from",
    "model": "The model",
    "settings": "Settings",
    "simulation_noise": "Simulation noise",
    "interest": "The interest rate",
    # Changes that were stored without their causes have only these.
    "revised_history": "Revisions, in any population",
    "new_years": "Further data, of any population",
    "settings_or_model": "Settings or model",
}
_OF_POPULATIONS = ("others_revision", "others_years", "pool")
_LEAST_CAUSE, _MOST_NAMED = 0.005, 3
_AGE = 65


@dataclass(frozen=True)
class Figure:
    """A mean cohort value, before and after."""

    sex: str
    measure: str
    interest: float | None
    old: float
    new: float
    effects: Mapping[str, float] = field(default_factory=dict)

    @property
    def change(self) -> float:
        return self.new - self.old


@dataclass(frozen=True)
class Move:
    subject: Subject
    year: int
    earlier: Row
    """The earlier set, and `changed_at`, as far as they are still known."""
    figures: list[Figure]
    causes: dict[str, str]
    """What each cause changed."""
    explained: bool
    """False if there may be causes besides these."""

    def of(self, sex: str, measure: str) -> Figure | None:
        return next((f for f in self.figures if (f.sex, f.measure) == (sex, measure)), None)

    def years_from(self, cause: str) -> list[float]:
        """Its effects on life expectancy, by sex."""
        return [f.effects[cause] for f in self.figures if f.measure == "ex" and cause in f.effects]

    @property
    def size(self) -> float:
        return max(abs(figure.change / figure.old) for figure in self.figures)

    @property
    def main_causes(self) -> list[str]:
        """Largest first, without those that were measured and are too small to print."""
        sizes = {c: max(map(abs, self.years_from(c)), default=_LEAST_CAUSE) for c in self.causes}
        ranked = sorted(sizes, key=lambda cause: -sizes[cause])
        return [c for c in ranked if sizes[c] >= _LEAST_CAUSE or c == "interest"] or ranked[:1]


def _in_words(cause: str, detail: str, names: Mapping[str, str]) -> str:
    if cause not in _OF_POPULATIONS:
        return detail
    named = (re.sub(r"^\S+", lambda m: names.get(m[0], m[0]), one) for one in detail.split(", "))
    return listed(named, _MOST_NAMED)


def _figures(old: pl.DataFrame, new: pl.DataFrame) -> list[Figure]:
    both = new.join(old, on=("sex", "measure"), suffix="_old").filter(
        pl.col("mean").is_finite(), pl.col("mean_old").is_finite()
    )
    both = both.sort("sex", "measure", descending=[False, True])
    return [Figure(*row) for row in both["sex", "measure", "interest", "mean_old", "mean"].rows()]


def _split(changes: pl.DataFrame, causes: pl.DataFrame) -> list[Figure]:
    """The stored figures, which outlast the earlier set."""
    figures = []
    for row in changes.sort("sex", "measure", descending=[False, True]).to_dicts():
        own = causes.filter(sex=row["sex"], measure=row["measure"])
        effects = dict(own["cause", "effect"].rows())
        if causes.is_empty():
            effects = {part: row[part] for part in PARTS if changes[part].abs().max()}
        given = (row[name] for name in ("sex", "measure", "interest", "old", "new"))
        figures.append(Figure(*given, effects=effects))
    return figures


def _with_interest(move: Move, old: pl.DataFrame, before: float, now: float) -> Move:
    """The earlier set's annuities are carried from the old rate to the new one first."""
    was = dict(old.filter(measure="annuity")["sex", "mean"].rows())

    def rebased(figure: Figure) -> Figure:
        if figure.measure == "ex":
            return replace(figure, effects={**figure.effects, "interest": 0.0})
        if figure.sex not in was or not move.explained:
            return figure
        if move.causes and not figure.effects:  # named, but not measured
            return figure
        effect = figure.new - was[figure.sex] - sum(figure.effects.values())
        return replace(figure, old=was[figure.sex], effects={**figure.effects, "interest": effect})

    causes = move.causes | {"interest": f"{percent(before)} to {percent(now)}"}
    return replace(move, figures=list(map(rebased, move.figures)), causes=causes)


def _means(
    connection: duckdb.DuckDBPyConnection, name: str, sets: list[str], years: list[int]
) -> pl.DataFrame:
    try:
        return read(connection, name, sets=sets, years=years, ages=[_AGE])
    except duckdb.Error:  # a damaged earlier set must not cost the present report
        return read(connection, "cohort_values", sets=[], years=[], ages=[])


def _at_rate(values: pl.DataFrame, rate: float | None) -> pl.DataFrame:
    return values.filter(pl.col("interest").is_null() | pl.col("interest").eq_missing(rate))


def find_moves(
    connection: duckdb.DuckDBPyConnection,
    subjects: Sequence[Subject],
    names: Mapping[str, str],
    previous: pl.DataFrame | None = None,
) -> dict[str, Move]:
    """By population. `previous` has the rows of `previous_forecasts` to compare with."""
    previous = read(connection, "previous", subjects) if previous is None else previous
    before = {row["population"]: row for row in previous.to_dicts()}
    changes, causes = (read(connection, name, subjects) for name in ("changes", "causes"))
    if not before and changes.is_empty():
        return {}
    changes = changes.filter(pl.col("change").is_finite())
    sets = {row["set_id"]: row for row in read(connection, "earlier_sets", subjects).to_dicts()}
    years = sorted({*changes["year"], *(subject.years[0] for subject in subjects)})
    old_ids = [row["previous_set_id"] for row in before.values()]
    olds = _means(connection, "earlier_values", old_ids, years)
    news = _means(connection, "cohort_values", [s.headline["set_id"] for s in subjects], years)

    moves = {}
    for subject in subjects:
        was, own = before.get(subject.code, {}), {"population": subject.code}
        # A pin keeps no history, but its stored change names the set before.
        old_id = was.get("previous_set_id") or changes.filter(**own)["old_set_id"].first()
        if old_id is None:
            continue
        split, named = (frame.filter(old_set_id=old_id, **own) for frame in (changes, causes))
        year = subject.years[0] if split.is_empty() else split["year"][0]
        new = news.filter(year=year, **own)
        rate, old_rate = new["interest"].drop_nulls().sort().first(), was.get("previous_interest")
        assert rate is None or isinstance(rate, float)
        old = _at_rate(olds.filter(year=year, **own), old_rate)
        figures = _figures(old, _at_rate(new, rate)) if split.is_empty() else _split(split, named)
        if not figures:
            continue
        earlier = sets.get(str(old_id), {}) | {"changed_at": was.get("changed_at")}
        found = {c: _in_words(c, detail, names) for c, detail in named["cause", "detail"].rows()}
        found = found or dict.fromkeys(figures[0].effects, "")
        explained = bool(found) or not split.is_empty() or old_id == subject.headline["set_id"]
        if not explained and earlier.get("model") not in (None, subject.headline["model"]):
            found = {"model": f"{earlier['model']} to {subject.headline['model']}"}
        move = Move(subject, year, earlier, figures, found, explained)
        if None not in (rate, old_rate) and rate != old_rate:
            assert rate is not None and old_rate is not None
            move = _with_interest(move, old, old_rate, rate)
        moves[subject.code] = move
    return moves
