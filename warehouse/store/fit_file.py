"""Store a fit as JSON and plain arrays in one `.npz` file.

Unlike a pickle, opening one runs no code: it can name only dataclasses and settings of
`farr.models`, and of the installed packages that add models to it.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ...models.axes import Array
from ...models.contract import Options
from ...models.extensions import installed

_PACKAGE = Options.__module__.rpartition(".")[0] + "."


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    kind = f"{type(value).__module__}:{type(value).__qualname__}"
    if isinstance(value, np.ndarray | np.generic):
        name = f"a{len(arrays)}"
        arrays[name] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "scalar": name}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Options):
        return {"class": kind, "options": value.model_dump(mode="json")}
    if is_dataclass(value):
        parts = {f.name: _encode(getattr(value, f.name), arrays) for f in fields(value)}
        return {"class": kind, "fields": parts}
    if isinstance(value, Mapping):
        return {"dict": [[_encode(k, arrays), _encode(v, arrays)] for k, v in value.items()]}
    if isinstance(value, list | tuple):
        return {"list" if isinstance(value, list) else "tuple": [_encode(v, arrays) for v in value]}
    raise TypeError(f"a fit cannot hold a {kind}: use dataclasses, NumPy arrays and plain values")


def _holds_models(module: str) -> bool:
    return module.startswith(_PACKAGE) or any(
        module.partition(".")[0] == entry.module.partition(".")[0]
        for entry in installed("models").values()
    )


def _class(kind: str) -> Any:
    module, name = kind.split(":")
    found = getattr(import_module(module), name) if _holds_models(module) else None
    if not (isinstance(found, type) and (is_dataclass(found) or issubclass(found, Options))):
        raise ValueError(f"{kind} is not part of a Farr fit, or its package is not installed")
    return found


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    match value:
        case {"array": name}:
            return arrays[name]
        case {"scalar": name}:
            return arrays[name][()]
        case {"class": kind, "options": options}:
            return _class(kind)(**options)
        case {"class": kind, "fields": parts}:
            return _class(kind)(**{name: _decode(part, arrays) for name, part in parts.items()})
        case {"dict": pairs}:
            return {_decode(k, arrays): _decode(v, arrays) for k, v in pairs}
        case {"list": items}:
            return [_decode(item, arrays) for item in items]
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
    return value


def save_fit(fit: Any, path: Path) -> None:
    arrays: dict[str, Any] = {}
    layout = json.dumps(_encode(fit, arrays)).encode()
    np.savez(path, layout=np.frombuffer(layout, dtype=np.uint8), **arrays)


def load_fit(path: Path) -> Any:
    with np.load(path, allow_pickle=False) as arrays:
        return _decode(json.loads(arrays["layout"].tobytes()), arrays)
