import numpy as np
import pytest

from farr.models.forecasting.runaway import sex_crossover

YEARS = np.arange(2021, 2121)


def crossover(female, male, male_gain):
    """Under a constant death rate, life expectancy is close to its inverse."""
    origin_mx = np.repeat([[1 / female], [1 / male]], 111, axis=1)
    median = np.stack([np.full(100, female), male + male_gain * np.arange(1, 101)])
    return sex_crossover(np.stack([median - 5, median, median + 5]), YEARS, origin_mx)


def test_the_first_year_with_men_ahead_is_named():
    (warning,) = crossover(84, 80, 0.3)
    assert "overtakes female in 2034, from 4.0 years behind" in warning


@pytest.mark.parametrize(
    ("female", "male", "male_gain"),
    [(84, 80, 0), (84, 80, 0.07), (80, 81, 0.1)],
    ids=["never", "after fifty years", "men ahead from the start"],
)
def test_other_gaps_between_the_sexes_pass(female, male, male_gain):
    assert not crossover(female, male, male_gain)
