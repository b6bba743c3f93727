"""Settings described from their own declarations."""

import json
from collections.abc import Iterator

from pydantic_core import to_jsonable_python

from ..models.contract import Options


def setting_rows(options: type[Options], prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Each setting's name, its default as TOML would write it, and its meaning."""
    for name, field in options.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Options):
            yield from setting_rows(field.annotation, f"{prefix}{name}.")
            continue
        if field.is_required():
            default = "required"
        elif field.default is None or field.default_factory is not None:
            default = "unset"
        else:
            default = json.dumps(to_jsonable_python(field.default))
        yield prefix + name, default, " ".join((field.description or "").split())
