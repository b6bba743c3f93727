"""An experience study from Python."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ..assets.schemes.bases import LoadedBasis
from ..assets.schemes.experience import Experience, study_file
from ..assets.settings.bases import BasisSettings
from ..models.errors import InputError
from ..models.experience.records import Period
from ..models.experience.study import StudyOptions
from ..warehouse.sources.records import ColumnMap
from ..warehouse.sources.records.dates import DateOrder
from .arguments import warn
from .bases import basis_settings


def _day(value: date | str) -> date:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"{value!r} is not a date. Write it like 2019-12-31.") from None


def experience(
    records: str | Path | pl.DataFrame,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    basis: str | Mapping[str, Any] | BasisSettings | None = None,
    home: str | Path = "farr-home",
    by: str | Sequence[str | Sequence[str]] = (),
    factors: str | Sequence[str] | Mapping[str, str | None] = (),
    columns: ColumnMap | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    skip_invalid: bool = False,
    **options: Any,
) -> Experience:
    """Study a scheme's deaths from `start` to `end`, both included, as `farr experience` does.

    Args:
        records: Members' records or grouped counts, as a file or a Polars frame.
        basis: What gives the expected deaths: the settings of a mortality basis, such as
            `{"table": "s3pma.csv", "improvement": "none"}`, or the name of a saved one. By
            default the life tables in `home`, if it has any.
        by: Columns to give actual against expected by. An inner list crosses its columns.
        factors: Rating factors, perhaps each with its reference level.
        columns: Titles that are not recognised, by field: `{"death_date": "Ceased"}`.
        skip_invalid: Leave out records with impossible dates, instead of stopping.
        **options: `sex`, `ages`, `exclude_years`, `age_band`, `confidence`, `weighting`,
            `prior_sd`, `smoothing` and `pension_increase`, as the command's flags.

    Example:
        >>> import farr, polars as pl
        >>> counts = pl.DataFrame(
        ...     {"age": [70, 71], "deaths": [18, 27], "exposure": [1000, 990], "expected": [24, 26]}
        ... )
        >>> study = farr.experience(counts, sex="male")
        >>> study.total.select("deaths", "ratio").row(0)
        (45, 0.9)
    """
    by, factors = ([value] if isinstance(value, str) else value for value in (by, factors))  # type: ignore[assignment]
    chosen = StudyOptions(
        by=[[names] if isinstance(names, str) else names for names in by],
        factors=factors if isinstance(factors, Mapping) else dict.fromkeys(factors),
        **options,
    )
    result = study_file(
        records,
        Period.of(start and _day(start), end and _day(end)),  # type: ignore[arg-type]
        LoadedBasis(basis_settings(basis, Path(home)), Path(home)),
        chosen,
        skip_invalid=skip_invalid,
        columns=columns,
        sheet=sheet,
        date_order=date_order,
    )
    warn("Experience", (finding.message for finding in result.findings))
    return result
