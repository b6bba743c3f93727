"""Dickson, Hardy and Waters's Standard Ultimate Life Table, which needs no file.

Its force of mortality is 0.00022 + 2.7e-6 × 1.124^x, and its annuities are at 5%.
"""

import numpy as np
import pytest

from farr.models.life_tables.period import death_rates, life_table
from farr.models.pensions.annuities import Annuity, annuity_values
from farr.models.pensions.tables import annuity_table

HAZARD = 0.00022 + 2.7e-6 * 1.124 ** np.arange(111) * 0.124 / np.log(1.124)
MX = death_rates(-np.expm1(-HAZARD), 0, HAZARD[-1])


def test_survivors_are_those_published():
    lx = life_table(MX, 0).lx
    assert 100_000 * lx[[65, 80]] / lx[20] == pytest.approx([94_579.7, 75_657.2], abs=0.06)


def test_the_table_of_annuities_is_that_published(from_rates):
    table = annuity_table(from_rates(MX), 0.05).filter(sex="female", basis="cohort", year=2024)
    values = table["p50"].to_numpy()[[20, 50, 65, 80]]
    assert values == pytest.approx([19.9664, 17.0245, 13.5498, 8.5484], abs=6e-5)


def test_a_joint_life_annuity_is_that_published(from_rates):
    lives = {"sex": "female", "age": 65, "second_age": 65, "second_sex": "female"}
    value = annuity_values(from_rates(MX), Annuity(lives="joint"), **lives, discount=0.05)
    assert value == pytest.approx([11.6831], abs=6e-5)
