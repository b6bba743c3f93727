from itertools import combinations

import numpy as np
import polars as pl
import pytest

from farr.models.disclosure import POOLED, gives_away, pool_groups


def isolates_few(labels, most):
    """By brute force: whether the totals lose rank without some set of at most `most` lives."""
    design = labels.to_dummies().to_numpy().astype(float)
    hat = design @ np.linalg.pinv(design)
    sets = np.array(list(combinations(range(len(design)), most)))
    return np.linalg.eigvalsh(hat[sets[:, :, None], sets[:, None]]).max() > 1 - 1e-9


def random_groupings(seed):
    chance = np.random.default_rng(seed)
    size = chance.integers(10, 21)
    first = chance.integers(0, 2, size)
    nearly_the_same = np.where(chance.random(size) < 0.25, chance.integers(0, 3, size), first)
    columns = {"a": first, "b": nearly_the_same, "c": chance.integers(0, 3, size)}
    return pl.DataFrame(columns)


@pytest.mark.parametrize("seed", range(25))
def test_no_combination_of_pooled_totals_isolates_four_lives(seed):
    labels = random_groupings(seed)
    lives = np.ones(len(labels))
    for columns in ("a", "ab", "ac"):
        some = labels.select(*columns)
        assert gives_away(some, lives) == isolates_few(some, 4)
    assert not isolates_few(pool_groups(labels.to_dict(), [lives]), 4)


def test_a_section_that_is_all_men_but_one_is_pooled_though_every_group_is_large():
    sex = pl.Series(["male"] * 50 + ["female"] * 50)
    section = pl.Series(["works"] * 49 + ["staff"] * 51)
    pooled = pool_groups({"sex": sex, "section": section}, [np.ones(100)])
    assert pooled["sex"].equals(sex, check_names=False)
    assert set(pooled["section"]) == {POOLED}


def test_groups_that_give_nothing_away_are_kept():
    chance = np.random.default_rng(0)
    labels = pl.DataFrame({name: chance.integers(0, 8, 400).astype(str) for name in "abc"})
    assert pool_groups(labels.to_dict(), [np.ones(400)]).equals(labels)


def test_a_lone_life_is_pooled_with_the_smallest_other_group():
    labels = pl.Series(["a"] * 20 + ["b"] * 6 + ["c"])
    pooled = pool_groups({"x": labels}, [np.ones(27)])["x"]
    assert dict(pooled.value_counts().rows()) == {"a": 20, POOLED: 7}
