"""Rerun the 50-year forecasts and Tables 4 and 5 of Kjærgaard, Canudas-Romo and Vaupel (2015).

A cell of the tables is the RMSE of female e0 up to 2011, for a fit from 1950 to 1991 or to 1996.
"""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from farr.models.axes import FEMALE, Array
from farr.models.coherent.double_gap import slope_weights
from farr.models.evaluation.backtest import backtest
from farr.models.evaluation.scores import scores_by_origin
from farr.models.forecasting.fitting import fit_model
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.registry import get_model
from farr.warehouse.sources.counts import read_hmd

from .paper_bergeron_boucher import beside
from .tables import print_table

FIRST_YEAR, ORIGINS, LAST_YEAR = 1950, (1991, 1996), 2011
EARLIER_START = 1945
PATHS = 4000
GROUPS = {
    "Nordic": ("DNK", "NOR", "SWE"),
    "Europe": ("DEUTW", "DNK", "FRATNP", "GBR_NP", "NOR", "SWE"),
    "France, Portugal": ("FRATNP", "PRT"),
    "All": "all",
}


@dataclass(frozen=True)
class Row:
    target: str
    model: str
    group: str
    published: tuple[float, float]


ROWS = (
    Row("DNK", "lee_miller", "", (0.59, 0.88)),
    Row("DNK", "li_lee", "Nordic", (0.39, 0.55)),
    Row("DNK", "li_lee", "Europe", (0.74, 0.23)),
    Row("DNK", "li_lee", "All", (0.98, 0.21)),
    Row("DNK", "double_gap", "Nordic", (0.43, 0.37)),
    Row("DNK", "double_gap", "All", (0.61, 0.20)),
    Row("ESP", "lee_miller", "", (0.17, 0.20)),
    Row("ESP", "li_lee", "France, Portugal", (0.53, 0.43)),
    Row("ESP", "li_lee", "Europe", (0.93, 0.71)),
    Row("ESP", "li_lee", "All", (0.67, 0.55)),
    Row("ESP", "double_gap", "Europe", (0.33, 0.21)),
    Row("ESP", "double_gap", "All", (0.17, 0.19)),
)
FIFTY_YEAR_ORIGIN = 2009
DANISH_DISTANCES = (
    (("double_gap", "All"), ("lee_miller", ""), "about 6"),
    (("double_gap", "All"), ("double_gap", "Nordic"), "about 3"),
    (("double_gap", "Europe"), ("double_gap", "Nordic"), "very similar"),
    (("li_lee", "All"), ("li_lee", "Nordic"), "1"),
    (("li_lee", "All"), ("li_lee", "Europe"), "1.5"),
)
GAP_VARIANTS: dict[str, dict[str, Any]] = {
    "Random walk": {"gap_order": (0, 1, 0)},
    "AIC up to 2 lags": {"gap_max_lags": 2},
    "Drift allowed": {"gap_drift": True},
}


def rmse(row: Row, hmd: Mapping[str, Mortality], **changes: Any) -> list[float]:
    model = get_model(row.model)
    settings = model.settings(**changes, **({"reference": GROUPS[row.group]} if row.group else {}))
    years = {"origins": ORIGINS, "first_year": FIRST_YEAR, "last_year": LAST_YEAR}
    result = backtest(model, settings, hmd[row.target], hmd, paths=PATHS, **years)
    return scores_by_origin(result.errors.filter(sex="female", measure="e0"))["rmse"].to_list()


def record_slope(row: Row, hmd: Mapping[str, Mortality], first_year: int, last_year: int) -> float:
    """Each year's record is that of the members with data."""
    years = np.arange(first_year, last_year + 1)
    record = np.zeros(len(years))
    for code in hmd if row.group == "All" else GROUPS[row.group]:
        member = hmd[code].window(first_year, last_year)
        np.maximum.at(record, member.years - first_year, member.ex[FEMALE, :, 0])
    return float(record @ slope_weights(years))


def straight_line_rmse(target: Mortality, origin: int, slope: float) -> float:
    """A random-walk gap makes the forecast a line from the last e0, at the record's slope."""
    e0: Array = target.window(origin, LAST_YEAR).ex[FEMALE, :, 0]
    return float(np.sqrt(np.mean((e0[0] + slope * np.arange(1, len(e0)) - e0[1:]) ** 2)))


def slope_rows(row: Row, hmd: Mapping[str, Mortality]) -> list[list[str]]:
    """How the error depends on the years to which the record line is fitted."""
    rows = []
    for origin, published in zip(ORIGINS, row.published, strict=True):
        spans = ((FIRST_YEAR, origin), (EARLIER_START, origin), (FIRST_YEAR, LAST_YEAR))
        slopes = (record_slope(row, hmd, *span) for span in spans)
        cells = (f"{straight_line_rmse(hmd[row.target], origin, s):.2f} ({s:.3f})" for s in slopes)
        rows.append([row.target, row.group, str(origin), f"{published:.2f}", *cells])
    return rows


def e0_in_2059(row: Row, hmd: Mapping[str, Mortality]) -> float:
    """The median for females, from a fit to 1950-2009."""
    settings = {"reference": GROUPS[row.group]} if row.group else {}
    window = {"first_year": FIRST_YEAR, "last_year": FIFTY_YEAR_ORIGIN}
    fit = fit_model(row.model, hmd[row.target], hmd, **window, **settings)
    mx = fit.simulate(50, PATHS // 2, with_tail=False).mx[:, FEMALE, -1]
    return float(np.median(life_expectancy(mx, FEMALE)[:, 0]))


def fifty_years(hmd: Mapping[str, Mortality]) -> None:
    """The paper draws these forecasts, and its text gives only the distances between them."""
    rows = (*ROWS, Row("DNK", "double_gap", "Europe", (np.nan, np.nan)))
    e0 = {(row.target, row.model, row.group): e0_in_2059(row, hmd) for row in rows}
    header = ["Target", "Model", "Reference", "Median"]
    print_table("Female e0 in 2059", header, ([*key, f"{e0[key]:.1f}"] for key in sorted(e0)))
    distances = [
        [
            f"{' '.join(high)} less {' '.join(low)}",
            f"{e0['DNK', *high] - e0['DNK', *low]:.1f}",
            said,
        ]
        for high, low, said in DANISH_DISTANCES
    ]
    for target, said in (("DNK", "about 6"), ("ESP", "closer than Denmark's")):
        spread = np.ptp([value for key, value in e0.items() if key[0] == target])
        distances.append([f"{target}, highest less lowest", f"{spread:.1f}", said])
    print_table("Distances in 2059, years", ["Danish unless said", "Ours", "Paper"], distances)


def errors(hmd: Mapping[str, Mortality]) -> None:
    rows = []
    for row in ROWS:
        ours = rmse(row, hmd)
        distance = np.abs(np.subtract(ours, row.published)).max()
        rows.append(
            [row.target, row.model, row.group, *beside(ours, row.published), f"{distance:.2f}"]
        )
    header = ["Target", "Model", "Reference", "Fit to 1991", "Fit to 1996", "Larger distance"]
    print_table("Default settings, ours (paper)", header, rows)

    double_gap = [row for row in ROWS if row.model == "double_gap"]
    rows = []
    for row in double_gap:
        variants = (rmse(row, hmd, **changes) for changes in GAP_VARIANTS.values())
        pairs = (f"{first:.2f} / {second:.2f}" for first, second in (row.published, *variants))
        rows.append([row.target, row.group, *pairs])
    print_table("Double-Gap by gap model", ["Target", "Reference", "Paper", *GAP_VARIANTS], rows)

    slopes = ("Line from 1950", f"Line from {EARLIER_START}", "Line from 1950 to 2011")
    print_table(
        "Double-Gap with a random-walk gap, RMSE (record slope)",
        ["Target", "Reference", "Origin", "Paper", *slopes],
        (cells for row in double_gap for cells in slope_rows(row, hmd)),
    )


PARTS = {part.__name__: part for part in (errors, fifty_years)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    everyone = read_hmd(Path(options.hmd))
    hmd = {code: data.window(EARLIER_START, LAST_YEAR) for code, data in everyone.items()}
    for part in options.parts:
        PARTS[part](hmd)


if __name__ == "__main__":
    main()
