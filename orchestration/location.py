"""Find the settings file and the home. Quick commands need no more than this."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..models.errors import InputError
from ..warehouse.sources.limits import MAX_SETTINGS_BYTES, read_within

HOME_VARIABLE, CONFIG_VARIABLE = "FARR_HOME", "FARR_CONFIG"
SETTINGS_FILE = "farr.toml"
DEFAULT_HOME = "farr-home"


@dataclass(frozen=True)
class Location:
    home: Path
    config: Path | None
    values: dict[str, Any]
    """The settings file's content, less `home`."""


def _read(path: Path) -> dict[str, Any]:
    try:
        content = read_within(path, MAX_SETTINGS_BYTES, "a settings file")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check --config.") from None
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: its brackets nest too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        if b"\0" not in content:
            hint = "Text needs quotes, and a path with backslashes single quotes."
            raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None
    except UnicodeDecodeError:
        pass
    from ..warehouse.sources.decoding import decode_text

    try:
        return tomllib.loads(decode_text(str(path), content))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def locate(
    home: Path | None = None, config: Path | None = None, default: str = DEFAULT_HOME
) -> Location:
    """Flags come first, then the environment, then `farr.toml` here or else in the home."""
    home = home or _from_environment(HOME_VARIABLE)
    config = config or _from_environment(CONFIG_VARIABLE)
    if config is None:
        usual = (Path(SETTINGS_FILE), (home or Path(default)).expanduser() / SETTINGS_FILE)
        config = next((path for path in usual if path.is_file()), None)
    if config is None:
        return Location((home or Path(default)).expanduser().resolve(), None, {})
    config = config.expanduser().resolve()
    values = _read(config)
    named = values.pop("home", None)
    if not isinstance(named, str | None):
        raise InputError(f"{config}: home must be a path in quotes.")
    if home is None:
        home = config.parent / Path(named).expanduser() if named else Path(default)
    return Location(home.expanduser().resolve(), config, values)


def _from_environment(name: str) -> Path | None:
    return Path(value) if (value := os.environ.get(name)) else None
