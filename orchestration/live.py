"""The home and settings that the code location serves."""

from pathlib import Path

from ..assets.context import Farr
from ..warehouse.store.home import Home
from .location import locate
from .settings import Settings, load_settings


def current_settings() -> tuple[Home, Settings]:
    """Read anew each time, so that an edited file needs no restart."""
    location = locate()
    return Home.open(location.home, create=True), load_settings(location, check_models=False)


class LiveFarr(Farr):
    """The home, and the settings file as it is when a run starts."""

    settings_file: str | None = None
    """By default the home's farr.toml."""

    def default_plan(self) -> Settings:
        named = self.settings_file
        return load_settings(
            locate(self.open().root, Path(named) if named else None), check_models=False
        )
