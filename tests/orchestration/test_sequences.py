"""Whatever the order of events, what is current is what a new home would publish."""

import pytest
from sequences import Sequence, first_home
from short_cuts import short_cuts

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("sequences")]


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    with short_cuts():
        first_home(folder := tmp_path_factory.mktemp("start"))
        yield folder


@pytest.mark.parametrize("seed", range(3))
def test_a_random_year_ends_as_a_new_home_would_begin(start, tmp_path, seed):
    assert Sequence(seed, start, tmp_path / "office").play(6).compared
