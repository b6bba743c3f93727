"""A mortality basis from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..assets.schemes.bases import LoadedBasis
from ..assets.settings.bases import BasisSettings
from ..assets.settings.saved_bases import find_basis
from ..models.bases.basis import MortalityBasis
from ..models.errors import InputError
from ..models.forecasting.fitting import describe_problems
from .arguments import warn


def basis_settings(
    basis: str | Mapping[str, Any] | BasisSettings | None, home: Path, **changes: Any
) -> BasisSettings:
    if isinstance(basis, Mapping):
        basis, changes = None, {**basis, **changes}
    named = basis if isinstance(basis, BasisSettings) else find_basis(basis, {}, home)
    try:
        return named.with_changes(**changes).relative_to(Path.cwd())
    except ValidationError as error:
        raise InputError(f"basis: {describe_problems(error)}.") from None


def mortality_basis(
    name: str | None = None, *, home: str | Path = "farr-home", **settings: Any
) -> MortalityBasis:
    """A base table with an improvement, for `value_scheme` and `annuity_values`.

    Args:
        name: A basis that was saved in the home, or a `.toml` file.
        home: Opened only if the basis needs a life table or a published forecast.
        **settings: Those of a basis, such as `table`, `base_year`, `percentage`, `improvement`
            and `population`. They override the named one's.
    """
    loaded = LoadedBasis(basis_settings(name, Path(home), **settings), Path(home), name or "")
    warn("Basis", [*loaded.notices, *loaded.warnings])
    return loaded.basis
