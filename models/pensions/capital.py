"""Longevity capital of a scheme, and of each population in a book."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..axes import Array
from ..errors import InputError
from ..forecasting.scenarios import Scenarios
from .lifelines import Rates
from .one_year import OneYear, next_year_views, value_at_risk
from .position import Part, Position, forecast_of
from .risk import CAPITAL_LEVEL, head_counts

STANDARD_SHOCK = 0.20
"""The permanent fall in mortality of Solvency II (Delegated Regulation 2015/35, Article 138)."""
_PENSION_AGES = slice(65, 90)
NO_FORECAST, SUM, WHOLE, CREDIT = "(no forecast)", "(sum)", "(whole)", "(diversification)"


@dataclass(frozen=True, eq=False)
class Liabilities:
    """Those of some members, from which their capital follows."""

    by_path: Array
    shocked: float
    by_refit: Array | None = None

    def __add__(self, other: "Liabilities") -> "Liabilities":
        refitted = None if self.by_refit is None else self.by_refit + other.by_refit
        return Liabilities(self.by_path + other.by_path, self.shocked + other.shocked, refitted)

    def capital_table(self) -> pl.DataFrame:
        values, best = self.by_path, float(self.by_path.mean())
        run_off = float(np.quantile(values, CAPITAL_LEVEL)) - best
        how = f"{CAPITAL_LEVEL:.1%} quantile of {len(values):,} paths"
        measures = [
            ("run_off", run_off, how if len(values) > 1 else "not measured: the basis is certain"),
            ("standard_shock", self.shocked - best, f"every q_x {STANDARD_SHOCK:.0%} lower"),
        ]
        if self.by_refit is not None:
            measures.insert(1, ("one_year", *value_at_risk(self.by_refit, CAPITAL_LEVEL)))
        return pl.DataFrame(
            [
                (name, amount, amount / best if best else None, how)
                for name, amount, how in measures
            ],
            schema={
                "measure": pl.String,
                "capital": pl.Float64,
                "share": pl.Float64,
                "method": pl.String,
            },
            orient="row",
        )


def _on_view(rates: Rates, view: Scenarios) -> Rates:
    return view if isinstance(rates, Scenarios) else replace(rates, level_sd=0.0).on_paths(view)


def _views(
    forecasts: Mapping[str, Scenarios], tests: Mapping[str, OneYear], sizes: Mapping[str, float]
) -> Iterator[tuple[str, Scenarios]]:
    """A book's populations take their next year from the same paths.

    Those are spread evenly over that year's mortality, with each population weighted by its size.
    """
    chosen = None
    if len(forecasts) > 1:
        levels = [
            sizes[code] * np.nanmean(np.log(forecast.mx[:, :, 0, _PENSION_AGES]), axis=(1, 2))
            for code, forecast in forecasts.items()
        ]
        order, refits = np.argsort(np.sum(levels, axis=0)), next(iter(tests.values())).refits
        chosen = order[((np.arange(refits) + 0.5) / refits * len(order)).astype(int)]
    for code, forecast in forecasts.items():
        yield from ((code, view) for view in next_year_views(forecast, tests[code], chosen))


def refitted_values(
    at: Position, one_year: OneYear | Mapping[str, OneYear], by_path: Sequence[Array]
) -> list[Array]:
    """For each part, the best estimate after each refit. `by_path` has each part's values now."""
    forecasts = {f.population: f for p in at.parts[::-1] if (f := forecast_of(p.rates))}
    if not forecasts:
        raise InputError("One-year capital needs a basis that has a forecast's uncertainty.")
    tests = one_year if isinstance(one_year, Mapping) else {next(iter(forecasts)): one_year}
    if forecasts.keys() - tests.keys() or len({test.refits for test in tests.values()}) > 1:
        raise InputError(
            f"One-year capital needs a test for each of {', '.join(forecasts)}, by its code, and "
            "the same number of refits in each."
        )
    refitted: list[list[float]] = [[] for _ in at.parts]
    sizes = {
        code: sum(v.mean() for p, v in zip(at.parts, by_path, strict=True) if p.population == code)
        for code in forecasts
    }
    for code, view in _views(forecasts, tests, sizes):
        for part, values in zip(at.parts, refitted, strict=True):
            if part.population == code:
                flows = part.scheme.cash_flows(_on_view(part.rates, view), at.year)
                values.append(float(flows.value(at.discount).mean()))
    refits = next(iter(tests.values())).refits
    return [
        np.array(values) if values else np.full(refits, now.mean())
        for values, now in zip(refitted, by_path, strict=True)
    ]


def _row(name: str, parts: Sequence[Part], liabilities: Sequence[Liabilities]) -> dict[str, object]:
    together = sum(liabilities[1:], start=liabilities[0])
    return {
        "population": name,
        "members": round(sum(head_counts(part.members).sum() for part in parts)),
        "pensions": float(sum(part.members.table["pension"].sum() for part in parts)),
        "liability": float(together.by_path.mean()),
        **dict(together.capital_table().select("measure", "capital").iter_rows()),
    }


def population_table(
    parts: Sequence[Part], liabilities: Sequence[Liabilities]
) -> pl.DataFrame | None:
    """Each population's capital, their sum, that of the whole, and the credit between the two."""
    if len({part.population for part in parts} - {None}) < 2:
        return None
    places: dict[str, list[int]] = {}
    for place, part in enumerate(parts):
        places.setdefault(part.population or NO_FORECAST, []).append(place)
    each = pl.DataFrame(
        _row(code, [parts[i] for i in own], [liabilities[i] for i in own])
        for code, own in sorted(places.items())
    )
    summed = each.sum().with_columns(population=pl.lit(SUM))
    measures = each.columns[each.columns.index("run_off") :]
    # Where populations move almost alike, a sampled quantile of the whole can pass their sum.
    whole = pl.DataFrame([_row(WHOLE, parts, liabilities)]).with_columns(
        pl.col(name).clip(upper_bound=summed[name].item()) for name in measures
    )
    credit = (summed[measures] - whole[measures]).with_columns(
        population=pl.lit(CREDIT), standard_shock=0.0
    )
    table = pl.concat([each, summed, whole, credit], how="diagonal")
    return (
        table if "one_year" in measures else table.with_columns(one_year=pl.lit(None, pl.Float64))
    )


def book_capital(capital: pl.DataFrame, populations: pl.DataFrame) -> pl.DataFrame:
    """The table of capital, held to the populations' sum as in `population_table`."""
    whole = populations.filter(population=WHOLE).row(0, named=True)
    held = pl.Series([whole[measure] for measure in capital["measure"]])
    was_more = pl.col("capital") > held + 1e-9 * whole["liability"]
    return capital.with_columns(
        capital=held,
        share=pl.col("share") * (held / pl.col("capital")).fill_nan(1),
        method=pl.when(was_more)
        .then(pl.col("method") + ", held to the populations' sum")
        .otherwise("method"),
    )
