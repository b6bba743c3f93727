import numpy as np
import pytest

from farr.models.axes import AGES
from farr.models.errors import InputError
from farr.models.pensions.path_values import path_values
from farr.models.pensions.pension_age import pension_age_table, pension_ages


def gompertz(shift_per_year, years):
    """Each year the whole curve moves to older ages."""
    age = AGES - shift_per_year * np.arange(years)[:, None]
    return 0.02 * np.exp(0.12 * (age - 65))


def test_without_improvement_the_pension_age_stays(from_rates):
    table = pension_age_table(from_rates(gompertz(0, 5)), 67)
    assert table["mean"].to_numpy() == pytest.approx(67)
    assert table["birth_year"].min() == 2024 - 67


@pytest.mark.parametrize("shift", [0.1, -0.1])
def test_a_shifting_curve_moves_the_pension_age_with_it(from_rates, shift):
    ages = pension_ages(from_rates(gompertz(shift, 90), years=90), 0, 65)["constant_years"][0]
    # Age less shift times calendar year is what must stay, and retiring later moves the year too.
    assert ages[:30] == pytest.approx(65 + shift / (1 - shift) * np.arange(30), abs=0.01)


def test_the_share_rule_keeps_the_share_and_rises_less(scenarios):
    ages = pension_ages(scenarios, 1, 65)
    ex = path_values(scenarios, 1, "ex", "cohort")[0]
    age = ages["constant_share"][0, 20]
    retired = np.interp(age, np.arange(60, 74), ex[np.arange(15, 29), np.arange(60, 74)])
    assert retired / (age - 20) == pytest.approx(ex[0, 65] / 45, rel=1e-3)
    assert 65 < ages["constant_share"][:, -1].mean() < ages["constant_years"][:, -1].mean()


def test_an_absurd_reference_age_is_refused(scenarios):
    with pytest.raises(InputError, match="reference age"):
        pension_age_table(scenarios, 5)
