"""Probabilistic mortality forecasts and pension tables.

`__init__.pyi` lists the public names. Each is imported when it is first used.
"""

import lazy_loader

from . import aliases as _aliases  # noqa: F401 (makes old import paths work)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
