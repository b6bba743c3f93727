"""Let a library import a slow module that it may never use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


class _StandIn(ModuleType):
    """Imports the real module when one of its names is first asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def _holders(self) -> list[tuple[dict[str, Any], str]]:
        package, _, child = self.__name__.rpartition(".")
        return [(sys.modules, self.__name__)] + (
            [(vars(import_module(package)), child)] if package else []
        )

    def install(self) -> None:
        for holder, key in self._holders():
            holder[key] = self

    def withdraw(self) -> None:
        for holder, key in self._holders():
            if holder.get(key) is self:
                del holder[key]


@contextmanager
def deferring(*names: str) -> Iterator[None]:
    """Within the block, importing one of these modules gives a stand-in for it."""
    stand_ins = [_StandIn(name) for name in names if name not in sys.modules]
    for stand_in in stand_ins:
        stand_in.install()
    try:
        yield
    finally:
        for stand_in in stand_ins:
            stand_in.withdraw()
