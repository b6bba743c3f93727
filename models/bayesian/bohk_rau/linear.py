"""Bohk and Rau's linear core, their equations 2 to 11.

    ρ(x, t) ~ N(β1(x) + β2(x) t, σ²)
    (β1(x), β2(x)) ~ N((μ1, μ2), Ω), where Ω has deviations ω1 and ω2 and a correlation

The β are Gaussian and are integrated out. The sampler sees six parameters and a few sums of
squares; the β are then drawn from their exact conditional distribution.

Bohk, C. and Rau, R. Probabilistic mortality forecasting with varying age-specific survival
    improvements. Preprint, whose equation numbers these are; published as Bohk-Ewald and Rau
    (2017), Genus 73(1), 1-37.

>>> result = farr.forecast(data, "SYNTH_NORTH", "bohk_rau_linear", method="laplace")
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...axes import Array
from ...contract import Model
from ..sampling import Posterior, SamplingSettings, sample
from .estimation import Core, fit
from .settings import BohkRauSettings, Rates

MEAN_LIMIT = 0.1  # equations 7 and 8


class LinearSettings(BohkRauSettings):
    rates: Rates = "smoothed"
    """Improvements from `raw` or `smoothed` rates. On raw ones, all ages share nearly one line."""


def linear_model(
    mean: Any, scatter: Any, unit_error: Any, residual_squares: Any, ages: float, steps: float
) -> None:
    """An age's least-squares line is N(μ, Ω + σ² `unit_error`), apart from its residuals.

    `mean` and `scatter` are the mean and the covariance of those lines over the ages.
    """
    import jax.numpy as jnp
    import numpyro
    from numpyro.distributions import Uniform

    sigma: Any = numpyro.sample("sigma", Uniform(0, 1))
    mu_1, mu_2 = (numpyro.sample(f"mu_{j}", Uniform(-MEAN_LIMIT, MEAN_LIMIT)) for j in (1, 2))
    # Equations 9 and 10 start at -0.1, which no standard deviation can.
    omega_1: Any = numpyro.sample("omega_1", Uniform(0, 1))
    omega_2: Any = numpyro.sample("omega_2", Uniform(0, 1))
    correlation = numpyro.sample("correlation", Uniform(-1, 1))

    first = omega_1**2 + sigma**2 * unit_error[0, 0]
    second = omega_2**2 + sigma**2 * unit_error[1, 1]
    both = correlation * omega_1 * omega_2 + sigma**2 * unit_error[0, 1]
    determinant = first * second - both**2
    off_1, off_2 = mean[0] - mu_1, mean[1] - mu_2
    distance = (
        second * (scatter[0, 0] + off_1**2)
        + first * (scatter[1, 1] + off_2**2)
        - 2 * both * (scatter[0, 1] + off_1 * off_2)
    ) / determinant
    numpyro.factor("lines", -ages / 2 * (jnp.log(determinant) + distance))
    numpyro.factor(
        "residuals", -ages * (steps - 2) * jnp.log(sigma) - residual_squares / (2 * sigma**2)
    )


def _draw_lines(
    posterior: Posterior, lines: Array, unit_error: Array, random: np.random.Generator
) -> Array:
    """β by [draw, coefficient, age]: a prior draw, moved by what its own data would have missed."""
    omega = np.stack([posterior["omega_1"], posterior["omega_2"]], axis=-1)
    root = np.zeros((posterior.size, 2, 2))
    root[:, 0, 0] = omega[:, 0]
    root[:, 1, 0] = omega[:, 1] * posterior["correlation"]
    root[:, 1, 1] = omega[:, 1] * np.sqrt(1 - posterior["correlation"] ** 2)
    mu = np.stack([posterior["mu_1"], posterior["mu_2"]], axis=-1)[..., None]
    sigma = posterior["sigma"][:, None, None]
    normals = random.standard_normal((2, posterior.size, *lines.shape))
    prior = mu + root @ normals[0]
    error = sigma * (np.linalg.cholesky(unit_error) @ normals[1])
    between = root @ root.mT
    return prior + between @ np.linalg.solve(between + sigma**2 * unit_error, lines - prior - error)


def sample_linear(
    values: Array, time: Array, settings: SamplingSettings, seed: tuple[int, ...], label: str
) -> Posterior:
    design = np.column_stack([np.ones(len(time)), time])
    unit_error = np.linalg.inv(design.T @ design)
    lines = unit_error @ design.T @ values
    residuals = values - design @ lines
    mean, scatter = lines.mean(axis=1), np.cov(lines, bias=True)
    data = {
        "mean": mean,
        "scatter": scatter,
        "unit_error": unit_error,
        "residual_squares": float((residuals**2).sum()),
        "ages": float(values.shape[1]),
        "steps": float(len(time)),
    }
    start = {"sigma": np.clip(residuals.std(), 1e-6, 0.9), "correlation": -0.5}
    for j in (0, 1):
        start[f"mu_{j + 1}"] = np.clip(mean[j], -0.9 * MEAN_LIMIT, 0.9 * MEAN_LIMIT)
        start[f"omega_{j + 1}"] = np.clip(np.sqrt(scatter[j, j]) / 2, 1e-8, 0.9)
    skewed = ("omega_1", "omega_2", "correlation")
    posterior = sample(linear_model, data, settings, seed, start=start, skewed=skewed, label=label)

    random = np.random.default_rng([*(part % 2**64 for part in seed), 1])
    beta = _draw_lines(posterior, lines, unit_error, random)
    beta = beta.reshape(settings.chains, -1, *lines.shape)
    coefficients = {"intercept": beta[:, :, 0], "slope": beta[:, :, 1]}
    return replace(posterior, by_chain={**posterior.by_chain, **coefficients})


CORE = Core("linear", sample_linear, ("sigma", "mu_1", "mu_2", "omega_1", "omega_2", "correlation"))

MODEL = Model(
    "bohk_rau_linear",
    "Improvement rates on straight lines, hierarchical over ages (Bohk and Rau)",
    LinearSettings,
    partial(fit, CORE),
    borrows=lambda settings: settings.references,
    backtest_settings={"method": "laplace", "draws": 250},
)
