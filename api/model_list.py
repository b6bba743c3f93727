"""The models and their settings, as `farr models` lists them."""

import polars as pl

from ..models import registry


def list_models(name: str | None = None) -> pl.DataFrame:
    """Every model with its summary or, given a name, that model's settings.

    >>> "lee_carter" in farr.list_models()["model"]
    True
    >>> farr.list_models("apci").filter(setting="long_term_rate")["default"].item()
    '0.015'
    """
    if name is None:
        rows = [(known, registry.get_model(known).summary) for known in registry.model_names()]
        return pl.DataFrame(rows, ["model", "summary"], orient="row")
    rows = [
        (setting, repr(field.default), " ".join((field.description or "").split()))
        for setting, field in registry.get_model(name).settings.model_fields.items()
    ]
    return pl.DataFrame(rows, ["setting", "default", "meaning"], orient="row")
