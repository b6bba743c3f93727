"""A population's life tables as offices publish them, with confidence intervals."""

import numpy as np
import polars as pl

from ...models.axes import AGES, OPEN_AGE
from ...models.count_table import OPEN_GROUP, UNGROUPED
from ...models.published import life_tables
from ...warehouse.products.observations import load_mortality, stored_estimates
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.code_versions import code_version
from ...warehouse.store.digests import result_id

MOST_YEARS = 75
"""Tables of earlier years are left to Python."""


def office_tables(data: Artefact) -> Artefact:
    version = result_id(code_version(__name__), {"data": data.id}, {})
    return Artefact.named(data.home, "office_tables", **data.keys, tables_id=version)


def with_estimates_marked(tables: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    """Deaths that are Farr's share of a wider group are marked, and have no exact limits.

    A table without any deaths says nothing, and is left out.
    """
    shares = estimates.filter(pl.col("estimated_from").is_in([UNGROUPED, OPEN_GROUP]))
    year, age = (shares[axis].to_numpy() for axis in ("year", "age"))
    first, last = (tables[axis].to_numpy() for axis in ("first_year", "year"))
    marks = np.zeros((max(last.max(), year.max(initial=0)) + 2, OPEN_AGE + 1))
    marks[year + 1, age] = 1
    marks, ages = marks.cumsum(0), tables["age"].to_numpy()
    is_share = pl.Series(marks[last + 1, ages] > marks[first, ages])
    # A group of the source's own keeps its whole number of deaths.
    is_whole = (pl.col("deaths") - pl.col("deaths").round()).abs() < 1e-6
    estimated = pl.lit(is_share) & (pl.col("width").eq_missing(1) | ~is_whole)
    limits = pl.when(~pl.col("estimated")).then(pl.col("qx_lower", "qx_upper"))
    tables = tables.with_columns(estimated=estimated).with_columns(limits)
    return tables.filter(pl.sum("deaths").over("sex", "span", "year") > 0)


def ensure_office_tables(data: Artefact) -> Artefact:
    stored = office_tables(data)
    if not stored.exists():
        observed = load_mortality(data)
        recent = observed.window(observed.last_year - MOST_YEARS + 1)
        groupings = (AGES.tolist(), life_tables.ABRIDGED_AGES)
        frames = life_tables.tables_by_groups(recent, groupings, life_tables.SPANS)
        with stored.create() as draft:
            for name, frame in zip(("complete", "abridged"), frames, strict=False):
                draft.write(name, with_estimates_marked(frame, stored_estimates(data)))
    return stored
