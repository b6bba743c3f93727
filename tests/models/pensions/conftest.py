import numpy as np
import pytest

from farr.models.bases.base_table import BaseTable
from farr.models.bases.basis import MortalityBasis
from farr.models.bases.improvement import Scale
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.scenarios import Scenarios


@pytest.fixture(scope="session")
def scenarios(synthetic):
    """40 paths from 2024 to 2053."""
    return fit_model("lee_carter", synthetic["SYNTH_NORTH"]).simulate(horizon=30, paths=40)


@pytest.fixture(scope="session")
def from_rates():
    """Scenarios from 2024 on, with the rates given and no improvement after them."""

    def build(mx, years=5):
        rates = np.array(np.broadcast_to(mx, np.broadcast_shapes(np.shape(mx), (1, 2, years, 111))))
        return Scenarios("X", "given", 2024 + np.arange(years), rates, np.zeros((2, 111)))

    return build


@pytest.fixture(scope="session")
def gompertz_table():
    """A table for 2020 whose male rates are half as high again as the female."""

    def build(level=1.0, name="Gompertz"):
        qx = np.minimum(level * 1.2e-5 * np.exp(0.1 * np.arange(121)), 0.45)
        return BaseTable.of(name, {"female": (0, qx), "male": (0, 1.5 * qx)}, 2020)

    return build


@pytest.fixture(scope="module")
def basis(gompertz_table):
    return MortalityBasis(
        gompertz_table(), Scale.flat(0.01), gompertz_table(0.6), gompertz_table(1.2)
    )
