"""Draws from the stacked posterior: from each transition age in proportion to its weight."""

import numpy as np

from ...axes import Array
from .stack import Stack

POOL_SIZE = 2000


def pool_sites(stack: Stack, random: np.random.Generator) -> dict[str, Array]:
    """Every site, and `transition`, by [draw, ...], in random order."""
    weights, components = zip(*stack.weighted, strict=True)
    counts = np.diff(np.rint(np.cumsum([0, *weights]) * POOL_SIZE)).astype(int)
    parts = []
    for component, count in zip(components, counts, strict=True):
        posterior = component.posterior
        rows = np.resize(random.permutation(posterior.size), count)
        sites = posterior.take(rows)
        parts.append(sites | {"transition": np.full(count, component.transition)})
    order = random.permutation(POOL_SIZE)
    return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
