"""XTbML, the format of the Society of Actuaries' table collection."""

import math
import re
from itertools import pairwise
from xml.etree.ElementTree import Element, ParseError, fromstring

from ....models.errors import InputError
from .. import limits
from .series import BY_BIRTH, ULTIMATE_ONLY, RateSeries, sex_in

_PROJECTION_SCALE = "22"
# The Society's codes for lapses, remarriage, claims, recoveries and selection factors.
_NOT_MORTALITY = {"5", "8", "14", "18", "50", "77", "80", "82", "86"}
_FACTORS = re.compile(r"(adjustment|selection|factoring out) factors", re.I)


def _parse(name: str, text: str) -> Element:
    if "<!ENTITY" in text:
        raise InputError(f"{name}: defines XML entities, which XTbML does not use. Remove them.")
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(
            f"{name}: is not whole XML ({error}). Download or export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _axes(table: Element) -> dict[str, Element]:
    return {
        (axis.findtext("AxisName") or axis.get("id", "")).strip().lower(): axis
        for axis in table.iterfind("MetaData/AxisDef")
    }


def _limits(axis: Element) -> tuple[float, float]:
    first, last = (float(axis.findtext(f"{end}ScaleValue") or "nan") for end in ("Min", "Max"))
    return first, last


def _ultimate(tables: list[Element]) -> Element | None:
    """The CMI's tables label their ultimate rates with the one duration after the select ones."""
    spans = {
        table: _limits(axis)
        for table in tables
        if (axis := _axes(table).get("duration")) is not None
    }
    for table, (first, last) in spans.items():
        select = [span[1] for other, span in spans.items() if other is not table]
        if select and max(select) < first == last and len(spans) == len(tables):
            return table
    return None


def _is_by_age(axes: dict[str, Element]) -> bool:
    """By age, or by age and calendar year. Some tables give the name Year to a duration."""
    if axes.keys() == {"age", "year"}:
        return not _limits(axes["year"])[1] < limits.FIRST_YEAR
    return axes.keys() == {"age"}


def _fill(series: RateSeries, table: Element) -> None:
    axes, divisor = list(_axes(table)), 10 ** float(table.findtext("MetaData/ScalingFactor") or 0)
    for outer in table.iterfind("Values/Axis"):
        # An axis with a single value may be left out of the values.
        keyed = axes if outer.get("t") else [axis for axis in axes if axis != "duration"]
        for cell in outer.iter("Y"):
            if not (cell.text or "").strip():
                continue
            keys = [outer.get("t", ""), cell.get("t", "")][-len(keyed) :]
            at = dict(zip(keyed, map(int, keys), strict=True))
            year, age, value = at.get("year"), at["age"], float(cell.text or "")
            dated = year is None or limits.FIRST_YEAR <= year <= limits.LAST_YEAR
            if not (dated and 0 <= age <= limits.OLDEST_AGE + 20 and math.isfinite(value)):
                raise ValueError(f"{value} at {at}")
            series.add(year, age, value / divisor, series.place)


def _refuse_abridged(name: str, found: list[RateSeries]) -> None:
    """An abridged table comes in parts, of which the first may have single ages."""
    ages = max((sorted({age for _, age in series.values}) for series in found), key=max)
    if (step := min((b - a for a, b in pairwise(ages)), default=1)) > 1:
        raise InputError(
            f"{name}: is an abridged table, with ages in steps of {step}. Choose one with a rate "
            "for every single age."
        )


def _series(name: str, title: str, tables: list[Element]) -> list[RateSeries]:
    ultimate, found = _ultimate(tables), []
    for number, table in enumerate(tables, 1):
        about = table.findtext("MetaData/TableDescription", "").strip()
        if "year" in _axes(table) and BY_BIRTH.search(f"{title} {about}"):
            raise InputError(
                f"{name}: is a generation table, by year of birth. Give probabilities of death "
                "by age and calendar year."
            )
        if table is not ultimate and not _is_by_age(_axes(table)):
            continue
        label = title if len(tables) == 1 or table is ultimate else f"table {number}: {about}"
        series = RateSeries(name, label, sex_in(title, about), about, age_title=title)
        series.is_select = "select age" in about.lower() and "ultimate age" not in about.lower()
        _fill(series, table)
        found.append(series)
    return found


def read_xtbml(name: str, text: str) -> tuple[list[RateSeries], list[str]]:
    """The tables by age or by age and year, and notices."""
    root = _parse(name, text)
    title = root.findtext("ContentClassification/TableName", "").strip()
    kind = root.find("ContentClassification/ContentType")
    code = None if kind is None else kind.get("tc")
    if kind is not None and code in _NOT_MORTALITY:
        raise InputError(f"{name}: holds {kind.text}, not mortality. Choose another table.")
    if code != _PROJECTION_SCALE and _FACTORS.search(title):
        raise InputError(
            f"{name}: holds factors that adjust another table, not mortality. Choose that table."
        )
    tables = root.findall("Table")
    try:
        by_age = _series(name, title, tables)
    except InputError:
        raise
    except (ValueError, OverflowError, KeyError) as error:
        raise InputError(
            f"{name}: an age, year or rate cannot be read ({str(error)[:80]}). Download or "
            "export it again."
        ) from None
    if not (found := [series for series in by_age if series.values]):
        raise InputError(f"{name}: {_why_none(tables, code)}")
    _refuse_abridged(name, found)
    for series in found:
        series.is_scale = None if code is None else code == _PROJECTION_SCALE
    return found, [f"{name}: {ULTIMATE_ONLY}"] * (len(by_age) < len(tables))


def _why_none(tables: list[Element], code: str | None) -> str:
    axes = [_axes(table) for table in tables]
    if not axes or not all("age" in own and not _is_by_age(own) for own in axes):
        return "has no XTbML table by age, or by age and calendar year. Choose another."
    if code == _PROJECTION_SCALE:
        return "counts its years from the base table's. Give the scale by calendar year."
    return "has only select rates, by duration, and no ultimate rates. Choose another table."
