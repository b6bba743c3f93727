"""Eurostat's assumptions for mortality rates (`proj_23naasmr` and its like), as TSV."""

import re
from pathlib import PurePath

import numpy as np

from ....models.axes import SEXES
from ....models.errors import InputError
from ....models.life_tables.period import death_probabilities
from ....models.official.table import Figure, Series
from ..grid import Grid
from ..number_style import NumberStyle
from . import cells
from .cells import Entries, Unusable
from .credits import EUROSTAT
from .territories import BY_EUROSTAT_CODE

BASELINE = "baseline"
# Eurostat's other variants change fertility or migration, and repeat the baseline's mortality.
_VARIANTS = {"BSL": BASELINE, "LMRT": "lower mortality"}
_DIMENSIONS = {"projection", "sex", "age", "geo"}
_FLAGS = re.compile(r"\s*[a-z]+$")
_AGE = re.compile(r"Y(_LT1|[0-9]{1,3})")
_OPEN_AGE = re.compile(r"Y_GE[0-9]+|TOTAL")


def _labels(row: tuple[str, ...], width: int) -> list[str]:
    """A spreadsheet may have split the first column at its commas."""
    return [label.strip() for label in ",".join(row[:width]).split("\\")[0].split(",")]


def read(grid: Grid, path: PurePath) -> Entries | None:
    header = cells.find_header(grid, lambda names: "geotime" in "".join(names))
    if header is None or not (years := cells.period_columns(grid, header)):
        return None
    names = [name.lower() for name in _labels(grid.rows[header], min(years))]
    return _entries(grid, header, names, path) if set(names) >= _DIMENSIONS else None


def _rate(grid: Grid, row: int, column: int) -> float:
    text = _FLAGS.sub("", grid.rows[row][column])
    try:
        rate = NumberStyle("," if "," in text else ".").parse(text)
    except ValueError as error:
        raise InputError(f"{grid.place(row, column)}: {error}.") from None
    return np.nan if cells.checked(rate, "mx", grid, row, column) is None else float(rate or 0)


def _entries(grid: Grid, header: int, names: list[str], path: PurePath) -> Entries:
    years = cells.period_columns(grid, header)
    first_year = min(years.values())[0]
    named = re.search(r"proj_([0-9]{2})n([a-z]*)", path.name.lower())
    if named and named[2] != "aasmr":
        raise Unusable("it is a Eurostat table, but not one of mortality rates (proj_..naasmr)")
    edition = 2000 + int(named[1]) if named else {2022: 2023}.get(first_year, first_year)
    for row in cells.body(grid, header):
        labels = _labels(grid.rows[row], min(years))
        label = dict(zip(names, labels, strict=False))
        age = _AGE.fullmatch(label.get("age", ""))
        if len(labels) != len(names) or not (age or _OPEN_AGE.fullmatch(label["age"])):
            raise InputError(
                f"{grid.place(row)}: {','.join(labels)[:60]!r} does not give {','.join(names)}, "
                "with an age such as Y_LT1, Y65 or Y_GE100."
            )
        variant, population = _VARIANTS.get(label["projection"]), BY_EUROSTAT_CODE.get(label["geo"])
        if not (age and variant and population and label["sex"] in ("F", "M")):
            continue
        sex, exact_age = "FM".index(label["sex"]), 0 if age[1] == "_LT1" else int(age[1])
        # The rates are central ones. Convert them as an infant's, or as those of any closed age.
        mx = np.array([[_rate(grid, row, column)] * 3 for column in years])
        qx = death_probabilities(mx, sex)[:, min(exact_age, 1)]
        about = (EUROSTAT, str(edition), variant, population, SEXES[sex])
        series = Series(*about, "qx", "period", variant == BASELINE)
        for (year, _), value in zip(years.values(), qx.tolist(), strict=True):
            if not np.isnan(value):
                yield series, Figure(year, exact_age, value, year < edition)
