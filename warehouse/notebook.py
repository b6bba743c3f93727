"""The earlier home of the names that `import farr` now gives."""

import farr

__all__ = ["Forecast", "backtest", "forecast", "life_tables", "published", "query", "read_hmd"]  # noqa: F822
globals().update({name: getattr(farr, name) for name in __all__})
