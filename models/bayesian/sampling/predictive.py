"""Posterior predictive checks: what a model would have expected of the data that it saw."""

import numpy as np

from ...axes import Array
from ...contract import Replication

REPLICATED_AGES = (0, 40, 65, 85)


def replication(name: str, years: Array, observed: Array, drawn: Array) -> Replication:
    """`drawn` is by [draw, year], and includes the noise of the model's likelihood."""
    return Replication(name, years, observed, np.quantile(drawn, (0.025, 0.5, 0.975), axis=0))
