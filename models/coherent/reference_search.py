"""Score every reference group of every size (Kjærgaard, Canudas-Romo and Vaupel 2015).

Each group's model, with default settings, is fitted up to the origin. Its score is the RMSE of
its central forecast of e0 over the years that follow. The ranking has therefore seen those
years: it shows how much the group matters, and must not choose a group for forecasting them.
"""

from collections.abc import Callable, Mapping
from typing import Literal, get_args

import numpy as np

from ..axes import SEXES, Array, Sex
from ..errors import InputError
from ..forecasting.window import cut_window
from ..mortality import Mortality
from . import double_gap, li_lee
from .double_gap_groups import double_gap_errors
from .li_lee_groups import LiLeeGroups
from .reference_group import reference_group
from .search_result import SearchResult, summarise_search

SearchMethod = Literal["li_lee", "li_lee_record", "double_gap"]
SEARCH_METHODS: tuple[SearchMethod, ...] = get_args(SearchMethod)
LARGEST_POOL = 23
# Groups in a batch differ in this many members; the others are summed once for all of them.
_VARYING_MEMBERS = 9


def _li_lee_errors(
    model: LiLeeGroups,
    horizon: int,
    rmse: Callable[[Array], Array],
    progress: Callable[[int, int], None],
) -> Array:
    bits = np.arange(len(model.weights))
    count, batch = 1 << len(bits), 1 << _VARYING_MEMBERS
    errors = np.empty(count - 1)
    for first in range(0, count, batch):
        groups = np.arange(max(first, 1), min(first + batch, count))
        errors[groups - 1] = rmse(model.e0((groups[:, None] >> bits & 1) > 0, horizon))
        progress(int(groups[-1]), count - 1)
    return errors


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"The reference search has no {name} {value!r}. Use {', '.join(choices)}.")


def search_references(
    target: Mortality,
    others: Mapping[str, Mortality],
    *,
    method: SearchMethod,
    sex: Sex,
    first_year: int,
    origin: int,
    last_year: int,
    progress: Callable[[int, int], None] | None = None,
) -> SearchResult:
    """Groups are drawn from `others` and the target. `progress` gets groups done, and in all."""
    _check_choice("method", method, SEARCH_METHODS)
    _check_choice("sex", sex, SEXES)
    later = target.window(origin + 1, last_year)
    scored = ~np.isin(later.years, later.missing_years)
    if not scored.any():
        raise InputError(
            f"{target.population}: no observed year after the origin {origin} and up to "
            f"{last_year} to score groups on. The data end in {target.last_year}; "
            "choose an earlier origin or a later last year."
        )
    model = double_gap.MODEL if method == "double_gap" else li_lee.MODEL
    settings = model.settings()
    if origin in settings.shock_years:
        raise InputError(
            f"{target.population}: the origin {origin} is a shock year, from which no trend "
            f"starts. Choose {min(settings.shock_years) - 1} or earlier."
        )
    data = cut_window(model, settings, target, others, first_year, origin).training
    pool = reference_group(data, "all")
    if len(pool.codes) > LARGEST_POOL:
        raise InputError(
            f"{len(pool.codes)} populations form {2 ** len(pool.codes) - 1:,} groups, too many to "
            f"score. Narrow the pool to at most {LARGEST_POOL}, the target included, with --pool "
            'or search.pool. Or let li_lee choose with `reference = "auto"`, which takes any '
            "number."
        )

    row, horizon = SEXES.index(sex), len(later.years)
    observed = later.ex[row, scored, 0]

    def rmse(e0: Array) -> Array:
        return np.sqrt(((e0[..., scored] - observed) ** 2).mean(axis=-1))

    progress = progress or (lambda done, total: None)
    if method == "double_gap":
        errors = double_gap_errors(data, pool, row, horizon, rmse, progress)
    else:
        weighting = "record" if method == "li_lee_record" else "geometric"
        groups = LiLeeGroups.of(data, pool, weighting, row, li_lee.LiLeeSettings().max_persistence)
        errors = _li_lee_errors(groups, horizon, rmse, progress)
    too_short = sorted({*others} - {*pool.codes})
    return summarise_search(errors, pool.codes, tuple(too_short))
