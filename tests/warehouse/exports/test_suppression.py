import itertools

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from farr.warehouse.exports.publication.suppression import suppress
from farr.warehouse.exports.publication.table import Heading, Table


@given(st.lists(st.integers(0, 12), min_size=8, max_size=8))
def test_no_withheld_count_is_the_only_one_missing_from_a_sum(counts):
    grid = np.reshape(counts, (2, 4))
    grid = np.vstack([grid, grid.sum(0)])
    grid = np.column_stack([grid, grid.sum(1)])
    rows = [(0, sex, age, grid[sex, age]) for sex, age in itertools.product(range(3), range(5))]
    frame = pl.DataFrame(rows, ["year", "sex", "age", "deaths"], orient="row")
    withheld = suppress(frame, 5, ("sex", "age"), ("year",))["withheld"].to_numpy().reshape(3, 5)
    small = (grid > 0) & (grid < 5)
    assert withheld[small].all() and withheld.any() == small.any()
    assert 1 not in [*withheld.sum(0), *withheld.sum(1)]


def test_cells_are_rounded_half_away_from_zero_and_marked():
    rows = pl.DataFrame(
        {
            "excess": [2.5, -2.5, -0.2, None, 3.0],
            "provisional": [True, False, False, False, False],
            "estimated": [True, None, False, False, False],
            "withheld": [False, False, False, False, True],
        }
    )
    cells = Table("", "", rows, [Heading("excess", "Excess", 0)], "").cells()
    assert str(cells) == str([[3.0, "[p][e]"], [-3.0, ""], [0.0, ""], ["[x]", ""], ["[c]", ""]])
