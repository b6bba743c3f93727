"""What sampling returns: NumPy draws, with the evidence that they can be trusted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...axes import Array
from ...contract import Diagnostic

NUTS, LAPLACE = "nuts", "laplace (approximate)"
_LOWER_IS_WORSE = {"ess_bulk", "ess_importance"}
_SUMMED = {"divergences"}


@dataclass(frozen=True, eq=False)
class Posterior:
    by_chain: Mapping[str, Array]
    """Every latent and deterministic site by [chain, draw, ...]."""
    mode: Mapping[str, Array]
    """The latent sites at the mode: a good `start` for a similar fit."""
    diagnostics: tuple[Diagnostic, ...]
    method: str
    """For `FitReport.method`."""

    def __getitem__(self, site: str) -> Array:
        """A site by [draw, ...], the chains one after another."""
        values = self.by_chain[site]
        return values.reshape(-1, *values.shape[2:])

    @property
    def size(self) -> int:
        return len(self[next(iter(self.by_chain))])

    def take(self, rows: Array) -> dict[str, Array]:
        """Every site at the chosen draws."""
        return {site: self[site][rows] for site in self.by_chain}

    def traces(self, *sites: str) -> dict[str, Array]:
        """For `FitReport.traces`: each element of the sites by [chain, draw]."""
        traces = {}
        for site in sites:
            values = self.by_chain[site].astype(np.float32)
            for index in np.ndindex(values.shape[2:]):
                traces[f"{site}{list(index)}" if index else site] = values[:, :, *index]
        return traces


def _badness(diagnostic: Diagnostic) -> tuple[bool, float]:
    sign = -1 if diagnostic.name in _LOWER_IS_WORSE else 1
    return not diagnostic.passed, sign * diagnostic.value


def worst_diagnostics(
    posteriors: Iterable[Posterior], sex: str | None = None
) -> tuple[Diagnostic, ...]:
    """One diagnostic of each name for a fit made of several posteriors."""
    by_name: dict[str, list[Diagnostic]] = {}
    for posterior in posteriors:
        for diagnostic in posterior.diagnostics:
            by_name.setdefault(diagnostic.name, []).append(diagnostic)
    combined = []
    for name, found in by_name.items():
        worst = max(found, key=_badness)
        value = sum(d.value for d in found) if name in _SUMMED else worst.value
        combined.append(replace(worst, value=value, sex=sex))
    return tuple(combined)
