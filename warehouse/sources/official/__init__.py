"""Official projections, from each office's own layout into one long table."""

from .reading import OfficialReading, read_official

__all__ = ["OfficialReading", "read_official"]
