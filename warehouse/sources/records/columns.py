"""Put the columns under each header together into one table, and record how each was read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ....models.errors import InputError
from .cells import Mask, Rows
from .fields import NUMERIC_KINDS, Field, Required
from .findings import Findings
from .layout import Column, RecordLayout, is_harmless
from .mapping import IGNORE, flag, how_to_map
from .sections import Sections
from .units import Units, describe, same_currency
from .values import TYPES, Conventions, parse_column

Reading = tuple[str, str, str, int]

_UNUSED_SHOWN = 20
_ROUNDING = 0.002


def account_for_unused(findings: Findings, layouts: list[RecordLayout]) -> list[Reading]:
    """One notice names the columns that were not used and might bear on the result."""
    cells, readings, doubtful = findings.cells, {}, {}
    for layout in layouts:
        titles, used = layout.header.titles, {column.index for column in layout.columns}
        untitled = [i for i in range(layout.width) if not titles[i] and i not in used]
        filled = [i for i in untitled[:_UNUSED_SHOWN] if (cells.column(i, layout.rows) != "").any()]
        for index in filled:
            if index and index not in layout.ignored:
                place = cells.place(layout.header.row, index)
                findings.notices.append(f"{place}: has no title and was not used.")
        for index in (*layout.unused, *layout.ignored, *filled):
            title = titles[index][:40] or f"#{cells.first_column + index}"
            readings[title] = "left out by hand" if index in layout.ignored else "not used"
        doubtful |= {titles[i][:40]: layout for i in layout.unused if not is_harmless(titles[i])}
    if doubtful:
        shown = ", ".join(map(repr, list(doubtful)[:_UNUSED_SHOWN]))
        more = (
            f" and {len(doubtful) - _UNUSED_SHOWN:,} more" if len(doubtful) > _UNUSED_SHOWN else ""
        )
        place = cells.place(next(iter(doubtful.values())).header.row)
        findings.notices.append(
            f"{place}: not recognised, and so not used: {shown}{more}. To use a column, set "
            "--column FIELD=TITLE."
        )
    listed = [(title, use, "", 0) for title, use in readings.items()]
    if len(listed) > _UNUSED_SHOWN:
        listed[_UNUSED_SHOWN:] = [(f"{len(listed) - _UNUSED_SHOWN:,} more", "not used", "", 0)]
    return listed


@dataclass(eq=False)
class ColumnReader:
    findings: Findings
    file: Conventions
    sections: Sections
    order_is_set: bool = False
    readings: list[Reading] = field(default_factory=list)
    _units: dict[Field, list[tuple[Column, int, Units]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    _currencies: set[str] = field(default_factory=set)

    def _part(
        self, layout: RecordLayout, column: Column, rows: Rows, units: Units
    ) -> tuple[pl.Series, Mask]:
        cells, title = self.file.cells, column.title.text
        if (
            self.order_is_set
            and "order" not in (column.stated or {})
            and units.get("order") != "ymd"
        ):
            units = {name: unit for name, unit in units.items() if name != "order"}
        texts = cells.column(column.index, rows)
        parsed = parse_column(texts, column, units, self.file)
        wrong = parsed.reasons.is_not_null()
        shown = zip(texts.filter(wrong)[:10], parsed.reasons.filter(wrong)[:10], strict=True)
        problems = [f"{self.findings.cell(title, text)} {reason}" for text, reason in shown]
        self.findings.refuse(
            rows[wrong.to_numpy()], problems.__getitem__, how_to_map(column.field, title)
        )
        if parsed.remark:
            place = cells.place(layout.header.row)
            self.findings.notices.append(f"{place}: the column {title[:40]!r} {parsed.remark}.")
        if currency := parsed.units.get("currency"):
            self._check_currency(layout, column, currency)
        unit = describe(column.field.kind, parsed.units)
        self.readings.append((title[:80], column.field.name, unit, parsed.values.count()))
        return parsed.values, wrong.to_numpy()

    def _check_currency(self, layout: RecordLayout, column: Column, currency: str) -> None:
        for other in self._currencies:
            if not same_currency(currency, other):
                raise InputError(
                    f"{self.file.cells.place(layout.header.row)}: the column "
                    f"{column.title.text[:80]!r} is in {currency}, but another is in {other}. "
                    f"Convert one, or set {flag(IGNORE, column.title.text)}."
                )
        self._currencies.add(currency)

    def _column(self, layout: RecordLayout, column: Column) -> tuple[pl.Series, Mask]:
        """The values, and which cells were refused. Sections may have different units."""
        sections = self.sections.of(layout.rows)
        settled = self.sections.units(column, np.unique(sections).tolist())
        self._units[column.field] += [(column, *pair) for pair in settled.items()]
        alike = defaultdict(list)
        for section, units in settled.items():
            alike[tuple(units.items())].append(section)
        parts = [np.flatnonzero(np.isin(sections, group)) for group in alike.values()]
        read = [
            self._part(layout, column, layout.rows[p], dict(u))
            for p, u in zip(parts, alike, strict=True)
        ]
        order = np.argsort(np.concatenate(parts), kind="stable")
        return pl.concat([v for v, _ in read]).gather(order), np.concatenate([w for _, w in read])[
            order
        ]

    def _merge(
        self, layout: RecordLayout, one: Column, other: Column, values: pl.Series, more: pl.Series
    ) -> pl.Series:
        """Two columns may give one field if they never disagree."""
        if one.field.kind in NUMERIC_KINDS:
            differ = (values - more).abs() > _ROUNDING * values.abs()
            if one.field.kind == "money":  # a row has its amount in one column, and 0 in the other
                differ &= (values != 0) & (more != 0)
                values = more.zip_with(((values == 0) & (more != 0)).fill_null(False), values)
                same_unit = one.units.get("time", "yearly") == other.units.get("time", "yearly")
                if same_unit and not any("total" in c.title.words for c in (one, other)):
                    differ |= (
                        (values == more) & (one.title.words == other.title.words) & (values != 0)
                    )
        else:
            differ = (values != more) & (one.field.kind not in ("id", "text"))
        if differ.any():
            titles = [column.title.text for column in (one, other)]
            spelt = (
                titles[0]
                if titles[0].lower() != titles[1].lower()
                else f"#{self.file.cells.first_column + one.index}"
            )
            raise InputError(
                f"{self.file.cells.place(layout.header.row)}: both {titles[0][:80]!r} and "
                f"{titles[1][:80]!r} give the {one.field.name}. Choose one, as with "
                f"{flag(one.field.name, spelt)}."
            )
        return values.fill_null(more)

    def _block(self, layout: RecordLayout, required: Required) -> pl.DataFrame:
        values: dict[str, pl.Series] = {}
        given: dict[str, Mask] = {}
        for column in layout.columns:
            name = column.field.name
            series, wrong = self._column(layout, column)
            if name in values and (first := layout.column(name)):
                series = self._merge(layout, first, column, values[name], series)
            values[name] = series
            given[name] = given.get(name, False) | series.is_not_null().to_numpy() | wrong
        for group in required:
            titles = [column.title.text[:40] for name in group if (column := layout.column(name))]
            also = "".join(f", and so is {title}" for title in titles[:-1])
            missing = ~np.any([given[name] for name in group if name in given], axis=0)
            self.findings.refuse(layout.rows[missing], f"{titles[-1]} is missing{also}")
        return pl.DataFrame(values)

    def table(
        self, layouts: list[RecordLayout], fields: Sequence[Field], required: Required
    ) -> pl.DataFrame:
        """The records of all layouts, in the order of the file."""
        layouts = [layout for layout in layouts if len(layout.rows)]
        empty = pl.DataFrame(schema={field.name: TYPES[field.kind] for field in fields})
        blocks = [self._block(layout, required) for layout in layouts]
        for units in self._units.values():
            self.sections.check_reach(units[0][0], units)
        table = pl.concat([empty, *blocks], how="diagonal")
        if len(layouts) > 1:
            table = table[np.argsort(np.concatenate([layout.rows for layout in layouts]))]
        return table
