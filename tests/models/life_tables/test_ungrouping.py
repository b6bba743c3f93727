import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from farr.models.age_groups import Grouped
from farr.models.life_tables.ungrouping import ungroup
from farr.models.mortality import Mortality

FIRST_AGES = st.sets(st.integers(1, 109), max_size=30).map(lambda ages: sorted({0, 85, *ages}))


@settings(max_examples=25)
@given(FIRST_AGES, FIRST_AGES, st.integers(0, 10**6), st.sampled_from([0.05, 10, 10**5]))
def test_any_groups_of_any_counts_keep_their_totals(of_deaths, of_exposure, seed, size):
    counts = np.random.default_rng(seed).poisson(size, (2, 3, 111)) * 1.0
    groups = Grouped.of(counts[0], of_deaths), Grouped.of(counts[1], of_exposure)
    for grouped, single in zip(groups, ungroup(*groups), strict=True):
        assert (single >= 0).all()
        np.testing.assert_allclose(grouped.summed(single), grouped.totals, atol=1e-9)


def test_a_year_is_ungrouped_from_its_own_counts_alone(synthetic):
    data, ages = synthetic["SYNTH_NORTH"].window(2020), [0, 1, *range(5, 91, 5)]
    groups = [Grouped.of(counts, ages) for counts in (data.deaths, data.exposure)]
    alone = ungroup(*(grouped[:, :1] for grouped in groups))
    np.testing.assert_allclose(alone, np.stack(ungroup(*groups))[:, :, :1], rtol=1e-6)


@pytest.mark.parametrize(
    ("first_ages", "typical", "worst"),
    [([0, 1, *range(5, 91, 5)], 0.02, 0.15), (range(91), 0.02, 0.15), (range(101), 0.001, 0.01)],
)
def test_life_expectancy_is_close_to_that_from_single_ages(hmd, first_ages, typical, worst):
    errors = []
    for data in hmd.values():
        data = data.window(1990)
        counts = ungroup(*(Grouped.of(c, first_ages) for c in (data.deaths, data.exposure)))
        errors += list(
            np.abs(Mortality("", data.years, *counts).ex - data.ex)[..., [0, 65]].ravel()
        )
    assert np.mean(errors) < typical
    assert max(errors) < worst
