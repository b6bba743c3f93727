"""Deaths and exposures: HMD's releases, offices' downloads and a user's own tables."""

from .direct import read_hmd
from .drop import drop_signature
from .joining import join_history
from .population import PopulationReading
from .release import Release, scan_release

__all__ = [
    "PopulationReading",
    "Release",
    "drop_signature",
    "join_history",
    "read_hmd",
    "scan_release",
]
