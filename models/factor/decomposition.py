"""y(t, x) = level(x) + loading(x) index(t): the first term of a singular value decomposition."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..axes import SEXES, Array
from ..contract import Diagnostic, Parameter


def explained_share(name: str, share: float, sex: str) -> Diagnostic:
    """It fails below zero. That does not block, or backtests would drop their worst origins."""
    if share > -1e-6 or np.isnan(share):
        return Diagnostic(name, share, sex=sex, blocking=False)
    message = (
        f"The {sex} fit is further from the data than constant rates are ({name} is "
        f"{share:.2f}), so its trend by age is noise. Widen the window, or use `ensemble`."
    )
    return Diagnostic(name, share, False, message, sex, blocking=False)


@dataclass(frozen=True, eq=False)
class Factor:
    """`level` and `loading` by [sex, age], `index` by [sex, year]."""

    level: Array
    loading: Array
    index: Array

    def values(self, index: Array | None = None, order: Literal["C", "F"] = "C") -> Array:
        """The surface by [..., sex, year, age] for an index by [..., sex, year]."""
        index = self.index if index is None else index
        surface = np.multiply(
            index[..., None], self.loading[:, None, :].astype(index.dtype), order=order
        )
        surface += self.level[:, None, :].astype(index.dtype)
        return surface

    def variance_explained(self, surface: Array) -> tuple[Diagnostic, ...]:
        """For each sex, the share of the surface's squares about `level` that the index fits."""
        residual = ((surface - self.values()) ** 2).sum(axis=(1, 2))
        total = ((surface - self.level[:, None]) ** 2).sum(axis=(1, 2))
        explained = 1 - residual / np.maximum(total, 1e-12)
        return tuple(
            explained_share("variance_explained", float(explained[s]), sex)
            for s, sex in enumerate(SEXES)
        )

    def parameters(self, years: Array, prefix: str = "") -> tuple[Parameter, ...]:
        ages = tuple(range(self.level.shape[-1]))
        return tuple(
            parameter
            for s, sex in enumerate(SEXES)
            for parameter in (
                Parameter(f"{prefix}age_level", self.level[s], sex, "age", ages),
                Parameter(f"{prefix}age_loading", self.loading[s], sex, "age", ages),
                Parameter(
                    f"{prefix}period_index", self.index[s], sex, "year", tuple(years.tolist())
                ),
            )
        )


def decompose(surface: Array) -> Factor:
    """Fit [sex, year, age] values. Loadings have a positive sum and absolute values summing to one.

    Where no loading is negative that is Lee and Carter's normalisation, and unlike theirs it
    exists when the loadings cancel.
    """
    level = surface.mean(axis=-2)
    left, singular, right = np.linalg.svd(surface - level[..., None, :], full_matrices=False)
    loading = right[..., 0, :]
    scale = np.abs(loading).sum(-1, keepdims=True) * np.where(
        loading.sum(-1, keepdims=True) < 0, -1, 1
    )
    return Factor(level, loading / scale, left[..., 0] * singular[..., :1] * scale)
