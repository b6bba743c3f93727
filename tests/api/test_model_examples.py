"""The example at the head of each model's file."""

import doctest
from importlib import import_module
from types import SimpleNamespace

import pytest

import farr
from farr.models.forecasting.fitting import model_settings
from farr.models.registry import MODEL_NAMES, get_model, model_module


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_a_models_example_names_it_and_its_settings_are_accepted(name, synthetic):
    """`test_contract.py` fits every model, so the call is checked and not carried out."""
    module, calls = import_module(model_module(name)), []

    def forecast(data, population, model="ensemble", *, first_year=None, **settings):
        model_settings(get_model(model), settings)
        calls.append((model, population in data))

    names = {"farr": SimpleNamespace(forecast=forecast), "data": synthetic}
    assert doctest.testmod(module, globs=names).failed == 0
    assert calls == [(name, True)] or (not calls and "pooled" in module.__name__)


def test_the_list_of_models_gives_each_ones_settings():
    assert farr.list_models()["model"].to_list() == list(MODEL_NAMES)
    assert "reference" in farr.list_models("li_lee_poisson")["setting"]
