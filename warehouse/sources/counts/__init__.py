"""Deaths and exposures: HMD's releases, offices' downloads and a user's own tables."""

from .direct import read_hmd
from .drop import drop_signature
from .population import PopulationReading
from .release import Release, scan_release

__all__ = ["PopulationReading", "Release", "drop_signature", "read_hmd", "scan_release"]
