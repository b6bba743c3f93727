"""Bases by name: those in the settings, those saved in the home, and files of their own."""

import json
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...models.errors import InputError
from ...models.forecasting.fitting import describe_problems
from ...warehouse.sources.decoding import decode_text
from ...warehouse.store.artefact import check_name
from ...warehouse.store.files import write_atomically
from .bases import FORECAST, BasisSettings

FOLDER, SUFFIX = "bases", ".toml"


def basis_path(name: str, home: Path) -> Path:
    """A name that ends in .toml is a file; any other lies in the home."""
    if name.endswith(SUFFIX):
        return Path(name).expanduser().resolve()
    return home / FOLDER / f"{check_name(name, 'basis')}{SUFFIX}"


def basis_names(named: Mapping[str, BasisSettings], home: Path) -> list[str]:
    saved = sorted(path.stem for path in (home / FOLDER).glob(f"*{SUFFIX}"))
    return list(dict.fromkeys([*named, *saved]))


def find_basis(name: str | None, named: Mapping[str, BasisSettings], home: Path) -> BasisSettings:
    """`named` are the settings' bases, which come first. Without a name, the forecast itself."""
    if name is not None and name in named:
        return named[name]
    if name is None or name == FORECAST:
        return BasisSettings()
    path = basis_path(name, home)
    if not path.is_file():
        known = ", ".join([FORECAST, *basis_names(named, home)])
        raise InputError(f"There is no basis {name!r}. Give a .toml file, or one of: {known}.")
    try:
        values = tomllib.loads(decode_text(str(path), path.read_bytes()))
        return BasisSettings(**values).relative_to(path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except ValidationError as error:
        raise InputError(f"{path}: {describe_problems(error)}.") from None


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (
            key if str(key).isidentifier() and key.isascii() else _toml(str(key)) for key in value
        )
        return "{ " + ", ".join(map("{} = {}".format, keys, map(_toml, value.values()))) + " }"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False)


def save_basis(settings: BasisSettings, name: str, home: Path, comment: str = "") -> Path:
    """Write a basis that `find_basis` finds under the same name."""
    path = basis_path(name, home)
    placed = settings.relative_to(Path.cwd())
    values = placed.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    lines = [f"# {line}" for line in comment.splitlines()]
    lines += [f"{key} = {_toml(value)}" for key, value in values.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, "\n".join([*lines, ""]).encode())
    return path
