"""Remember work that is the same for every target with the same data."""

from collections.abc import Callable, Hashable, Iterable
from threading import Lock
from typing import Generic, TypeVar

from .mortality import Mortality

T = TypeVar("T")


class Memory(Generic[T]):
    """The `size` results last used, keyed by the content of the data and not by its identity."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: dict[Hashable, T] = {}
        self._lock = Lock()

    def recall(self, data: Iterable[Mortality], settings: Hashable, compute: Callable[[], T]) -> T:
        key = (tuple(population.digest for population in data), settings)
        with self._lock:
            result = self._results.pop(key, None)
        if result is None:
            result = compute()
        with self._lock:
            self._results[key] = result
            if len(self._results) > self._size:
                del self._results[next(iter(self._results))]
        return result

    def clear(self) -> None:
        with self._lock:
            self._results.clear()
