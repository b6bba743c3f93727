"""Every model by name. A model's module is imported only when the model is asked for."""

from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING, Any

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


def check_model_name(name: str) -> str:
    if name not in _LOCATIONS:
        close = get_close_matches(name, MODEL_NAMES, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"There is no model {name!r}.{hint} `farr models` lists them.")
    return name


def model_module(name: str) -> str:
    return f"{__package__}.{_LOCATIONS[check_model_name(name)].partition(':')[0]}"


def get_model(name: str) -> "Model[Any]":
    module, attribute = _LOCATIONS[check_model_name(name)].split(":")
    return getattr(import_module(f".{module}", __package__), attribute)
