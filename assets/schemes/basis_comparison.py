"""Mortality bases side by side."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import polars as pl

from ...models.axes import SEXES
from ...models.errors import InputError
from ...models.forecasting.scenarios import SUMMARY_COLUMNS, summarise
from ...models.pensions.annuities import annuity_values
from ...models.pensions.position import Position
from .bases import LoadedBasis

_ABOUT = ("base_table", "improvement")


def _about(name: str, loaded: LoadedBasis) -> dict[str, object]:
    about = loaded.description
    forecast = f"{about['population']} forecast ({about['model']})"
    return {"mortality": name, **{key: about.get(key, forecast) for key in _ABOUT}}


def compare_lives(
    bases: Mapping[str, LoadedBasis], year: int, age: int, interest: float
) -> pl.DataFrame:
    """Mean cohort life expectancy and yearly annuity in advance, for each sex that a basis has."""
    rows = []
    for name, loaded in bases.items():
        rates, own, problems = loaded.rates, [], []
        for sex in SEXES:
            try:
                due, annuity = (
                    annuity_values(rates, sex=sex, age=age, year=year, discount=rate)
                    for rate in (0.0, interest)
                )
            except InputError as error:
                problems.append(error)
                continue
            ex = dict(zip(SUMMARY_COLUMNS, summarise(due - 0.5).tolist(), strict=True))
            life = {"sex": sex, "year": year, "age": age}
            figures = {"ex": ex["mean"], "ex_p10": ex["p10"], "ex_p90": ex["p90"]}
            own.append(life | figures | {"annuity": float(annuity.mean())})
        if not own:
            raise InputError(f"The basis {name}: {problems[0]}")
        about = _about(name, loaded)
        rows += [{"mortality": name} | row | about for row in own]
    return pl.DataFrame(rows)


def compare_liabilities(
    position: Position,
    bases: Mapping[str, LoadedBasis],
    position_on: Callable[[LoadedBasis], Position] | None = None,
) -> pl.DataFrame:
    """The same members, date and benefits on each basis. `difference` is from the first.

    `position_on` serves a scheme whose sections or populations need rates of their own.
    """
    if position.members.valuation_date is None:
        raise InputError("To compare bases, give the --valuation-date.")
    rows = []
    for name, loaded in bases.items():
        try:
            at = position_on(loaded) if position_on else replace(position, rates=loaded.rates)
            values = at.cash_flows().value(at.discount)
        except InputError as error:
            raise InputError(f"The basis {name}: {error}") from None
        summary = dict(zip(SUMMARY_COLUMNS, summarise(values).tolist(), strict=True))
        rows.append({"mortality": name} | summary | {"difference": None} | _about(name, loaded))
    mean = pl.col("mean")
    return pl.DataFrame(rows).with_columns(difference=(mean / mean.first() - 1).fill_nan(None))
