"""Every model by name. A model's module is imported only when the model is asked for."""

from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import extensions
from .errors import InputError

if TYPE_CHECKING:
    from .contract import Model

DEFAULT_MODEL = "ensemble"

# name: module that holds it, and the name of the `Model` there
_LOCATIONS = {
    "ensemble": "state_space.ensemble:MODEL",
    "e0_ensemble": "pooled.ensemble:MODEL",
    "pooled_trend": "pooled.pooled_trend:MODEL",
    "lee_carter": "factor.lee_carter:MODEL",
    "lee_miller": "factor.lee_miller:MODEL",
    "lee_carter_poisson": "age_period_cohort.lee_carter_poisson:MODEL",
    "renshaw_haberman": "age_period_cohort.renshaw_haberman:MODEL",
    "apc": "age_period_cohort.apc:MODEL",
    "cbd": "age_period_cohort.cbd:MODEL",
    "m7": "age_period_cohort.m7:MODEL",
    "plat": "age_period_cohort.plat:MODEL",
    "apci": "age_period_cohort.apci:MODEL",
    "pspline": "smoothing.pspline:MODEL",
    "indicator_m": "indicators.indicator_m:MODEL",
    "indicator_q": "indicators.indicator_q:MODEL",
    "indicator_l": "indicators.indicator_l:MODEL",
    "indicator_d": "indicators.indicator_d:MODEL",
    "indicator_e": "indicators.indicator_e:MODEL",
    "li_lee": "coherent.li_lee:MODEL",
    "li_lee_poisson": "coherent.li_lee_poisson:MODEL",
    "product_ratio": "coherent.product_ratio:MODEL",
    "double_gap": "coherent.double_gap:MODEL",
    "bohk_rau_linear": "bayesian.bohk_rau.linear:MODEL",
    "bohk_rau_loglog": "bayesian.bohk_rau.loglog:MODEL",
    "bayesian_gam": "bayesian.gam.model:MODEL",
    "double_logistic": "bayesian.double_logistic.model:MODEL",
}

MODEL_NAMES = tuple(_LOCATIONS)


def model_names() -> tuple[str, ...]:
    """Farr's own, and those that other packages add with an entry point in `farr.models`."""
    return tuple(dict.fromkeys((*MODEL_NAMES, *extensions.installed("models"))))


def check_model_name(name: str) -> str:
    if name not in _LOCATIONS and name not in model_names():
        close = get_close_matches(name, model_names(), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"There is no model {name!r}.{hint} `farr models` lists them.")
    return name


def model_module(name: str) -> str:
    if check_model_name(name) not in _LOCATIONS:
        return extensions.installed("models")[name].module
    return f"{__package__}.{_LOCATIONS[name].partition(':')[0]}"


def get_model(name: str) -> "Model[Any]":
    if check_model_name(name) in _LOCATIONS:
        return getattr(import_module(model_module(name)), _LOCATIONS[name].partition(":")[2])
    from .contract import Model

    model = extensions.load(entry := extensions.installed("models")[name])
    if not (isinstance(model, Model) and model.name == name):
        raise InputError(f"{extensions.describe(entry)} must be a Model whose name is {name!r}.")
    return model
