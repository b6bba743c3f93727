"""A forecast as a base table, an improvement scale and q_x by year of birth: a file for each."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from xlsxwriter import Workbook

from ...models.axes import SEXES, Array
from ...models.bases.projection import LAST_AGE, Projection
from .cells import safe_cell
from .drafts import drafted
from .labels import data_credit
from .selection import ExportedSet
from .workbook import HEADING, OPTIONS, TITLE
from .xtbml import LIFE_TABLE, PROJECTION_SCALE, XtbmlTable, write_document

_DECIMALS = 10
_SCALE, _BY_BIRTH = "improvement_scale", "qx_by_year_of_birth"


@dataclass(frozen=True, eq=False)
class _Table:
    name: str
    title: str
    definition: str
    years: Sequence[int]
    """The years across; none for the base table."""
    values: Array
    """By [sex, year, age]."""

    def of_each_sex(self) -> Iterator[tuple[str, list[int], Array]]:
        """Each sex that has rates, with its ages and its values by [age, year]."""
        for sex, values in zip(SEXES, self.values, strict=True):
            if len(ages := np.flatnonzero(np.isfinite(values).any(axis=0))):
                yield sex, ages.tolist(), values.T[ages].round(_DECIMALS)


def _tables(projection: Projection) -> list[_Table]:
    return [
        _Table(
            "base_table",
            f"Probability of death q_x, base year {projection.base_year}",
            f"Of a life with exact age x on 1 January. Ages 110 to {LAST_AGE - 1} share one rate.",
            [],
            projection.base_table[:, None],
        ),
        _Table(
            _SCALE,
            "Improvement scale",
            "q(x, y) = q(x, y - 1) (1 - I(x, y)). The last year holds for all later ones.",
            projection.years[1:].tolist(),
            projection.scale,
        ),
        _Table(
            _BY_BIRTH,
            "Probability of death q_x by year of birth",
            "The rate of age x in the year of birth plus x, from the base year on.",
            projection.birth_years.tolist(),
            projection.by_birth_year,
        ),
    ]


def _frame(table: _Table, base_year: int) -> pl.DataFrame:
    """Nothing but titles and numbers, which is what other programs can load."""
    parts = []
    for sex, ages, values in table.of_each_sex():
        titles = list(map(str, table.years)) or ["qx"]
        labels = {"sex": sex, "age": ages} | ({} if table.years else {"base_year": base_year})
        parts.append(pl.DataFrame(labels | dict(zip(titles, values.T, strict=True))))
    frame = pl.concat(parts).fill_nan(None)
    return frame.rename({"age": "age_by_year_of_birth"}) if table.name == _BY_BIRTH else frame


def _workbook(table: _Table, chosen: ExportedSet, about: dict[str, str]) -> bytes:
    content = io.BytesIO()
    with Workbook(content, OPTIONS) as book:
        for sex, ages, values in table.of_each_sex():
            sheet = book.add_worksheet(sex)
            sheet.set_column(
                1, len(table.years) + 1, 11, book.add_format({"num_format": "0.000000"})
            )
            sheet.write_string(0, 0, f"{table.title}, {sex}", book.add_format(TITLE))
            sheet.write_string(1, 0, table.definition)
            sheet.write_string(2, 0, data_credit(chosen.synthetic, short=True))
            sheet.write_row(4, 0, ["age", *(table.years or ["qx"])], book.add_format(HEADING))
            for row, (age, rates) in enumerate(zip(ages, values.tolist(), strict=True), 5):
                sheet.write_row(row, 0, [age, *(None if np.isnan(q) else q for q in rates)])
            sheet.freeze_panes(5, 1)
        sheet = book.add_worksheet("About")
        sheet.set_column(0, 0, 24, book.add_format({"bold": True, "valign": "top"}))
        sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        for row, (name, text) in enumerate(about.items()):
            sheet.write_string(row, 0, name)
            sheet.write_string(row, 1, text)
    return content.getvalue()


def _xtbml_files(table: _Table, chosen: ExportedSet, stem: Path) -> Iterator[Path]:
    for sex, ages, values in table.of_each_sex():
        content = XtbmlTable(
            name=f"{chosen.population} {chosen.model} {table.name.replace('_', ' ')} {sex}",
            description=f"{table.title}, {sex}: median over paths. {chosen.title}",
            comments=table.definition,
            content_type=PROJECTION_SCALE if table.name == _SCALE else LIFE_TABLE,
            ages=ages,
            years=table.years,
            values=values,
        )
        yield write_document(Path(f"{stem}_{table.name}_{sex}.xml"), chosen, content)


def write_basis_files(
    projection: Projection, chosen: ExportedSet, stem: Path, form: str
) -> Iterator[Path]:
    """XTbML has no axis for the year of birth, so there that table is CSV."""
    tables = _tables(projection)
    about = chosen.about | {"base_year": str(projection.base_year), "statistic": "median"}
    about |= {table.name: table.definition for table in tables}
    for table in tables:
        if form == "xtbml" and table.name != _BY_BIRTH:
            yield from _xtbml_files(table, chosen, stem)
            continue
        suffix = "csv" if form == "xtbml" else form
        with drafted(path := Path(f"{stem}_{table.name}.{suffix}")) as draft:
            if suffix == "xlsx":
                draft.write_bytes(_workbook(table, chosen, about))
            elif suffix == "parquet":
                _frame(table, projection.base_year).write_parquet(draft, metadata=about)
            else:
                _frame(table, projection.base_year).write_csv(draft, float_scientific=False)
        yield path
    if form in ("csv", "xtbml"):
        with drafted(path := Path(f"{stem}_basis_about.csv")) as draft:
            values = [safe_cell(text) for text in about.values()]
            pl.DataFrame({"item": list(about), "value": values}).write_csv(draft)
        yield path
