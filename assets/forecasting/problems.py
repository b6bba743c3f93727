"""Keep why a forecast could not be made, for the status to show."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...models.errors import FarrError
from ...warehouse.store.home import Home
from ...warehouse.store.ledger import BASE, record_problem, slot


@contextmanager
def noting_failure(home: Home, population: str, model: str) -> Iterator[None]:
    try:
        yield
    except FarrError as error:
        record_problem(home, slot("set", population, model, BASE), str(error))
        raise
