"""Weekly deaths: the input and output files of HMD's STMF series, and offices' own tables."""

from .reading import WeeklyFiles, is_weekly, read_weekly, scan_weekly
from .territories import series_for

__all__ = ["WeeklyFiles", "is_weekly", "read_weekly", "scan_weekly", "series_for"]
