"""Probabilistic mortality forecasts and pension tables.

    import farr

    data = farr.read_hmd("hmd_statistics.zip")
    result = farr.forecast(data, "DNK")
    result.summary()

`__init__.pyi` lists the public names. Each is imported when it is first used.
"""

import lazy_loader

# Makes old import paths work. Absolute, since pytest also loads this file under another name.
import farr.aliases  # noqa: F401

_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("farr")
    return _public(name)
