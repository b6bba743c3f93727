import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from farr.models.life_tables.open_group import spread_open_group


def grouped(counts, open_age):
    closed = np.zeros_like(counts)
    closed[..., :open_age] = counts[..., :open_age]
    closed[..., open_age] = counts[..., open_age:].sum(-1)
    return closed


@given(st.integers(80, 109), st.integers(0, 10**6), st.sampled_from([0.1, 10, 10**5]))
def test_spreading_keeps_the_totals_of_any_counts(open_age, seed, size):
    deaths, exposure = grouped(
        np.random.default_rng(seed).poisson(size, (2, 3, 111)) * 1.0, open_age
    )
    spread = np.stack(spread_open_group(deaths, exposure, open_age))
    assert (spread >= 0).all()
    np.testing.assert_allclose(grouped(spread, open_age), [deaths, exposure])
