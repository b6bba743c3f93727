"""The band of the inverse of a band matrix, without the rest of it (Takahashi's recursion)."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.lapack import dtrtri  # pyright: ignore[reportAttributeAccessIssue]

from ..axes import Array


def _diagonals(panel: Array) -> Array:
    """A view of a panel of two square blocks, whose [lag, column] is [lag + column, column]."""
    row, column = panel.strides
    return as_strided(panel, (panel.shape[1],) * 2, (row, row + column))


def inverse_band(root: Array) -> Array:
    """From a Cholesky factor in lower band storage, the inverse in the same storage."""
    width, size = root.shape
    blocks = -(-size // width)
    padded = np.zeros((width, blocks * width))
    padded[0] = 1
    padded[:, :size] = root
    # Cut into square blocks as wide as the band, the factor is block bidiagonal.
    panel, inverse_panel = np.zeros((2, 2 * width, width))
    diagonals, inverse_diagonals = _diagonals(panel), _diagonals(inverse_panel)
    band = np.empty_like(padded)
    later, below = inverse_panel[:width], inverse_panel[width:]
    for block in reversed(range(blocks)):
        columns = slice(block * width, (block + 1) * width)
        diagonals[:] = padded[:, columns]
        inverse = dtrtri(panel[:width], lower=1)[0]
        coupling = panel[width:] @ inverse
        below[:] = -later @ coupling
        later[:] = inverse.T @ inverse - coupling.T @ below
        band[:, columns] = inverse_diagonals
    return band[:, :size]
