"""The home and settings that the code location serves."""

from pathlib import Path

import dagster as dg

from ...assets.defs.context import Farr
from ...warehouse.store.home import Home
from ..location import locate
from ..settings import Settings, load_settings

# In the metadata of the definitions: the paths of the home and of the settings file.
HOME_KEY, SETTINGS_KEY = "farr/home", "farr/settings"
PREFIX_KEY = "farr/key_prefix"


def current_settings(home: str | None = None, file: str | None = None) -> tuple[Home, Settings]:
    """Read anew each time, so that an edited file needs no restart."""
    location = locate(Path(home) if home else None, Path(file) if file else None)
    return Home.open(location.home, create=True), load_settings(location, check_models=False)


def served_by(context: dg.SensorEvaluationContext) -> tuple[Home, Settings]:
    known = (context.repository_def and context.repository_def.metadata) or {}
    return current_settings(
        *(str(known[key].value) if key in known else None for key in (HOME_KEY, SETTINGS_KEY))
    )


def key_prefix(context: dg.SensorEvaluationContext) -> str | None:
    known = (context.repository_def and context.repository_def.metadata) or {}
    return (str(known[PREFIX_KEY].value) or None) if PREFIX_KEY in known else None


class LiveFarr(Farr):
    """The home, and the settings file as it is when a run starts."""

    settings_file: str | None = None
    """By default the home's farr.toml."""

    def default_plan(self) -> Settings:
        return current_settings(self.home, self.settings_file)[1]
