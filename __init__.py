"""Probabilistic mortality forecasts and pension tables.

`__init__.pyi` lists the public names. Each is imported when it is first used.
"""

import lazy_loader

# Makes old import paths work. Absolute, since pytest also loads this file under another name.
import farr.aliases  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
