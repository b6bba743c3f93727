"""Bohk and Rau's log-log core, their equations 12 to 19.

log ρ(x, t) = θ1(x) + θ2(x) log t, by least squares
ρ(x, t) ~ N(exp(β1(x) + β2(x) log t), σ²)
β1(x) ~ N(θ1(x), σ1²),  β2(x) ~ N(θ2(x), σ2²)

Bohk, C. and Rau, R. Probabilistic mortality forecasting with varying age-specific survival
    improvements. Preprint, whose equation numbers these are; published as Bohk-Ewald and Rau
    (2017), Genus 73(1), 1-37.

>>> result = farr.forecast(data, "SYNTH_NORTH", "bohk_rau_loglog", references=["SYNTH_ISLE"])
"""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ...axes import Array
from ...contract import Model
from ..sampling import Posterior, sample
from .estimation import Core, fit
from .settings import BohkRauSettings
from .standardise import Quadratic, approximate_fit

Negatives = Literal["raise", "drop"]

SCALARS = ("sigma", "sigma_1", "sigma_2")
# The paper is silent on the logarithm of a negative improvement. This is its lower bound.
LEAST_LOGGED_IMPROVEMENT = 0.005
_FEWEST_POSITIVE = 3
# Time is padded to a multiple of this, so that windows of about one length are compiled once.
_TIME_BLOCK = 32


class LogLogSettings(BohkRauSettings):
    target_accept: float = Field(default=0.7, ge=0.5, lt=1)
    """Acceptance rate that tuning aims for. Higher is slower, and diverges less."""

    negative_improvements: Negatives = "raise"
    """In the least-squares step, `raise` them to 0.005, or `drop` them, which lifts the trend."""


def least_squares(values: Array, time: Array, negatives: Negatives = "raise") -> Array:
    """θ by [coefficient, age], for improvements by [time, age]."""
    design = np.column_stack([np.ones(len(time)), np.log(time)])
    theta = np.linalg.lstsq(design, np.log(np.maximum(values, LEAST_LOGGED_IMPROVEMENT)))[0]
    if negatives == "drop":
        for age, kept in enumerate(values.T > 0):
            if kept.sum() >= _FEWEST_POSITIVE:
                theta[:, age] = np.linalg.lstsq(design[kept], np.log(values[kept, age]))[0]
    return theta


def loglog_model(values: Any, log_time: Any, observed: Any, theta: Any, near: Quadratic) -> None:
    """`values` is by [time, age], and is padding where `observed` is zero."""
    import jax.numpy as jnp
    import numpyro
    from numpyro.distributions import Normal, Uniform

    sigma, sigma_1, sigma_2 = (numpyro.sample(name, Uniform(0, 1)) for name in SCALARS)
    scores = numpyro.sample("scores", Normal().expand(theta.shape).mask(False))
    offsets, log_jacobian = near.offsets(scores, sigma, (sigma_1, sigma_2), jnp)
    numpyro.factor("offsets", (log_jacobian - offsets[0] ** 2 / 2 - offsets[1] ** 2 / 2).sum())
    intercept = (theta[0] + sigma_1 * offsets[0]).astype(values.dtype)
    slope = (theta[1] + sigma_2 * offsets[1]).astype(values.dtype)

    errors = values - jnp.exp(intercept + slope * log_time[:, None])
    squares = (observed @ errors**2).astype(theta.dtype).sum()
    count = observed.sum().astype(theta.dtype) * len(intercept)
    numpyro.factor("improvements", -count * jnp.log(sigma) - squares / (2 * jnp.square(sigma)))


def sample_loglog(
    values: Array, time: Array, settings: LogLogSettings, seed: tuple[int, ...], label: str
) -> Posterior:
    theta = least_squares(values, time, settings.negative_improvements)
    near, rough = approximate_fit(values, time, theta)
    padding = (0, -len(time) % _TIME_BLOCK)
    by_time = {
        "values": np.pad(values, (padding, (0, 0))),
        "log_time": np.pad(np.log(time), padding),
        "observed": np.pad(np.ones(len(time)), padding),
    }
    posterior = sample(
        loglog_model,
        {**by_time, "theta": theta, "near": near},
        settings,
        seed,
        start=dict(zip(SCALARS, rough, strict=True)),
        skewed=SCALARS[1:],
        single_precision=tuple(by_time),
        label=label,
    )
    sites = dict(posterior.by_chain)
    sigma, *spreads = (sites[name][..., None] for name in SCALARS)
    offsets, _ = near.offsets(np.moveaxis(sites.pop("scores"), 2, 0), sigma, spreads)
    for j, name in enumerate(("intercept", "slope")):
        sites[name] = theta[j] + spreads[j] * offsets[j]
    return replace(posterior, by_chain=sites)


CORE = Core("loglog", sample_loglog, SCALARS)

MODEL = Model(
    "bohk_rau_loglog",
    "Improvement rates on power curves of time (Bohk and Rau)",
    LogLogSettings,
    partial(fit, CORE),
    borrows=lambda settings: settings.references,
    backtest_settings={"method": "laplace", "draws": 250},
)
