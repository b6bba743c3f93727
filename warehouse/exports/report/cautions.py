"""What the board should be careful of. Populations that share a caution are named together."""

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from . import wording
from .board import Board
from .subject import Subject
from .wording import between, listed, number

Caution = tuple[str, str]
"""A heading and its text."""

_MOST_GROUPS = 3


def grouped(
    subjects: Iterable[Subject], texts: Callable[[Subject], Iterable[str]]
) -> list[Caution]:
    """Each text, after the names of the populations that it is true of."""
    names: dict[str, list[str]] = {}
    for subject in subjects:
        for text in texts(subject):
            names.setdefault(text, []).append(subject.name)
    return [(listed(sharing), text) for text, sharing in names.items()]


def faults(board: Board) -> list[Caution]:
    """The details of an implausible forecast are in its population's report."""
    return grouped(board.subjects, lambda subject: subject.cautions(details=False))


def _in_words(board: Board, subjects: list[Subject], say: Callable[[Subject], str]) -> str:
    groups = grouped(subjects, lambda subject: [say(subject)])
    if len(groups) == 1 and len(subjects) == len(board.wholes):
        return groups[0][1]
    more = ["The populations' reports give the rest."] * (len(groups) > _MOST_GROUPS)
    return " ".join([f"{names}: {text}" for names, text in groups[:_MOST_GROUPS]] + more)


def _trend(board: Board) -> Iterator[Caution]:
    rates = board.read("long_term_rates")
    rates = rates.filter(pl.col("set_id").is_in([s.headline["set_id"] for s in board.wholes]))
    if not rates.is_empty():
        yield (
            "The long-term trend is uncertain",
            "The forecasts are equivalent to death rates falling by "
            f"{between(100 * rates['equivalent_rate'], 1, '%')} a year in the long term. "
            "Past data cannot settle that rate, and the intervals hold only if the model does.",
        )


def _sensitivity(board: Board) -> Iterator[Caution]:
    size = pl.col("ex_change").abs()
    found = board.read("sensitivities").filter(size > 0, year=board.year).sort(size)
    for row in found.tail(1).to_dicts():
        name = next(s.name for s in board.wholes if s.code == row["population"])
        yield (
            "Other choices give other figures",
            "Of the alternatives tested, the largest moves life expectancy at 65 by "
            f"{number(row['ex_change'], signed=True)} years, for "
            f"{'women' if row['sex'] == 'female' else 'men'} ({name}). It is a change of "
            f"{row['choice']}: {row['alternative'][0].lower()}{row['alternative'][1:]}.",
        )


def _record(board: Board) -> Iterator[Caution]:
    models = {subject.code: subject.headline["model"] for subject in board.wholes}
    own = pl.col("model") == pl.col("population").replace_strict(models, return_dtype=pl.String)
    scores = board.read("backtest_scores").filter(own, measure="e65").drop_nans("rmse")
    if scores.is_empty():
        yield "No backtest has been run", "These forecasts have not been tested on past years."
        return
    mean = scores.select("rmse", "bias", "coverage_95").mean().row(0, named=True)
    tested = scores["population"].n_unique()
    of = f" of {tested} of the {len(models)} populations" if tested < len(models) else ""
    yield (
        "Forecasts miss",
        f"In backtests{of}, period life expectancy at 65 was typically missed by "
        f"{number(mean['rmse'])} years. The average forecast was {number(abs(mean['bias']))} "
        f"years too {'low' if mean['bias'] < 0 else 'high'}, and "
        f"{number(100 * mean['coverage_95'], 0)}% of outcomes fell inside the 95% interval.",
    )


def _data(board: Board) -> Iterator[Caution]:
    if shocked := [s for s in board.wholes if s.shock_years and s.shock_years[-1] > s.origin - 5]:
        ending = [s.name for s in shocked if s.starts_in_shock]
        text = "How much of their excess mortality will last is not yet known."
        if ending:
            text += f" The data end in a shock year for {listed(ending, 3)}."
        shock_years = wording.years({year for s in shocked for year in s.shock_years})
        yield f"Recent data hold shock years, {shock_years}", text
    if provisional := [s for s in board.wholes if s.provisional_years]:
        yield (
            "Some years are provisional",
            f"The newest data of {listed(s.name for s in provisional)} are estimated from weekly "
            "deaths or marked by their source, and will be revised.",
        )
    if old := [s for s in board.wholes if s.has_old_data]:
        yield (
            "Some data are old",
            f"They end well before {board.year} for "
            f"{listed(f'{s.name} ({s.origin})' for s in old)}, so the years since are forecast.",
        )


def _running(board: Board) -> Iterator[Caution]:
    """The populations whose deaths so far depart most from the forecast."""
    latest = board.read("running").unique(("population", "sex"), keep="first")
    totals = latest.group_by("population", "year", "week").agg(
        ratio=pl.col("deaths").sum() / pl.col("expected").sum()
    )
    widest = totals.drop_nans().sort(-(pl.col("ratio") - 1).abs(), "population").head(_MOST_GROUPS)
    names = {subject.code: subject.name for subject in board.wholes}
    if each := [
        f"{wording.against(ratio)} the forecast for {names[code]} (to week {week} of {year})"
        for code, year, week, ratio in widest.rows()
    ]:
        more = " The others are closer." * (len(totals) > len(each))
        yield "The year in progress may differ", f"Deaths are {listed(each)}.{more}"


def limits(board: Board) -> Iterator[Caution]:
    """What holds even when nothing has gone wrong."""
    if assumed := [s for s in board.wholes if any(wording.assumptions(s))]:
        yield (
            "Assumptions are laid over the model",
            _in_words(board, assumed, lambda s: f"It is assumed that {wording.assumed(s)}."),
        )
    for kind in (_trend, _sensitivity, _record, _data, _running):
        yield from kind(board)
    yield (
        "These are not a scheme's own figures",
        "Unless the data are the scheme's, its members may live longer or less long.",
    )
