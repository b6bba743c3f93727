"""Fit many versions of the same data, which differ only in their last year, at the cost of one.

Nearly all of the work in a fit is on variances, which one year's values hardly move.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class HeldVariances:
    """In each `with held.fit():`, `variances` gives what it gave in the first such block."""

    first: dict[tuple[Hashable, int], Any] = field(default_factory=dict)
    calls: Counter[Hashable] = field(default_factory=Counter)

    @contextmanager
    def fit(self) -> Iterator[None]:
        self.calls.clear()
        token = _HELD.set(self)
        try:
            yield
        finally:
            _HELD.reset(token)


_HELD: ContextVar[HeldVariances | None] = ContextVar("held_variances", default=None)


def variances(work: Hashable, compute: Callable[[], T]) -> T:
    """`work` names what is computed, with all that must be the same for it to serve again."""
    if (held := _HELD.get()) is None:
        return compute()
    held.calls[work] += 1
    if (key := (work, held.calls[work])) not in held.first:
        held.first[key] = compute()
    return held.first[key]
