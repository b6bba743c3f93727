"""Members who are spread over several sheets of a workbook."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import combinations

import polars as pl

from ....models.errors import InputError
from ..records import Records
from ..records.reading import SeveralSheetsError

_ANOTHER_VERSION = re.compile(
    r"(19|20)[0-9]{2}|\([0-9]\)|(?<![a-z])(old|new|copy|prior|previous|last|backup|draft|final|raw"
    r"|original|revised|clean\w*|all|totals?|summary|v[0-9]|fy ?[0-9]{2})(?![a-z])",
    re.I,
)
_MOST_SHARED = 0.5


def read_each(read: Callable[[str], Records], found: SeveralSheetsError) -> list[Records]:
    """A sheet's name serves as a heading. Sheets named like versions of one list are refused."""
    versions = {tuple(m[0].lower() for m in _ANOTHER_VERSION.finditer(s)) for s in found.sheets}
    if len(versions) > 1:
        raise found
    parts = [read(name) for name in found.sheets]
    for name, records in zip(found.sheets, parts, strict=True):
        records.headings = records.headings.fill_null(name)
    names = ", ".join(repr(name[:40]) for name in found.sheets[:20])
    said = (
        f"{parts[0].cells.name}: the members of the sheets {names} were all valued. To value one "
        "alone, choose it with --sheet."
    )
    parts[0].notices.append(said)
    parts[0].findings.questions.append(said)
    return parts


def check_distinct(parts: Sequence[Records], tables: Sequence[pl.DataFrame]) -> None:
    """Two sheets may be one list twice, perhaps a year apart."""
    places = [records.cells for records in parts if len(records.table)]
    for (one, first), (other, second) in combinations(zip(places, tables, strict=True), 2):
        older = [second.with_columns(pl.col("age") + years) for years in (-1, 0, 1)]
        near = pl.concat(older).with_columns(pl.col("age").round(2))
        own = first.with_columns(pl.col("age").round(2))
        for key in ("id", "pension", "birth_date"):
            shared = own.join(near, ["sex", "age", key], how="semi")
            if len(shared) > _MOST_SHARED * min(len(first), len(second)):
                raise InputError(
                    f"{one.name}: the sheets {one.sheet!r} and {other.sheet!r} all look like the "
                    "table, and have the same members. Choose one with --sheet."
                )


def controls(parts: Sequence[Records], only_groups: Collection[str]) -> dict[str, pl.DataFrame]:
    """Those of all sheets together. The columns in `only_groups` do not change the value."""
    each = [records.controls() for records in parts]
    columns, rows = (pl.concat(own[name] for own in each) for name in ("columns", "rows"))
    if len(parts) > 1:
        columns = columns.group_by("column", "read_as", "unit", maintain_order=True).sum()
    read_as, is_kept = pl.col("read_as"), pl.col("read_as").is_in(list(only_groups))
    columns = columns.filter(~(is_kept & (~is_kept & (read_as != "not used")).any().over("column")))
    return {
        "columns": columns.with_columns(
            read_as=pl.when(is_kept).then(pl.lit("groups only")).otherwise(read_as)
        ),
        "rows": rows.group_by("use", maintain_order=True).sum(),
    }
