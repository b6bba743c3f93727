"""XTbML, the Society of Actuaries' table format: a file for each table and statistic."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from duckdb import DuckDBPyConnection

from ...models.axes import Array
from .drafts import drafted
from .labels import STATISTICS, data_credit
from .selection import ExportedSet
from .tables import NOTES, read_grids

# Type codes as the Society's own tables use them.
LIFE_TABLE, PROJECTION_SCALE = ("57", "Life Table"), ("22", "Projection Scale")
_CONTENT_TYPES = {"qx": ("3", "Generational Mortality"), "improvement": PROJECTION_SCALE}
_SCALE_TYPES = {"Age": ("3", "Age"), "Year": ("2", "Ordinal Date")}
# By the start of HMD's code. A nation that none of the Society's tables names has 0, for unknown.
_NATIONS = {
    "USA": "1", "CAN": "2", "GRC": "30", "NLD": "31", "BEL": "32", "FRA": "33", "ESP": "34",
    "ITA": "39", "CHE": "41", "AUT": "43", "GBR": "44", "DNK": "45", "SWE": "46", "NOR": "47",
    "POL": "48", "DEU": "49", "CHL": "56", "AUS": "61", "NZL": "64", "JPN": "81", "KOR": "82",
    "PRT": "351", "IRL": "353", "ISL": "354", "FIN": "358", "SVN": "386", "HKG": "852",
    "TWN": "886", "ISR": "972",
}  # fmt: skip
_HMD_CODE = re.compile(r"([A-Z]{3})(?:_[A-Z]{2,3}|T(?:NP|ENW|E|W)|C(?:NP|ENW))?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class XtbmlTable:
    name: str
    description: str
    comments: str
    content_type: tuple[str, str]
    ages: Sequence[int]
    years: Sequence[int]
    """Empty for a table by age alone, whose `values` have one column."""
    values: Array
    """By [age, year]."""


def _add(parent: Element, **children: object) -> None:
    """A child is its text, or a type code and its text."""
    for tag, content in children.items():
        attributes, text = {}, content
        if isinstance(content, tuple):
            attributes, text = {"tc": content[0]}, content[1]
        SubElement(parent, tag, attributes).text = _NOT_IN_XML.sub("\ufffd", str(text))


def _nation_code(population: str) -> str:
    code = _HMD_CODE.fullmatch(population)
    return _NATIONS.get(code[1], "0") if code else "0"


def _document(chosen: ExportedSet, content: XtbmlTable) -> Element:
    facts = "; ".join(f"{name}: {text}" for name, text in chosen.about.items())
    root = Element("XTbML")
    _add(
        SubElement(root, "ContentClassification"),
        TableIdentity=0,  # identities are the Society's to give
        ProviderDomain="",
        ProviderName="Farr",
        TableReference=f"Scenario set {chosen.set_id}. {data_credit(chosen.synthetic)}",
        ContentType=content.content_type,
        TableName=content.name,
        TableDescription=content.description,
        Comments=f"{content.comments} {facts}",
        KeyWord="Population Mortality",
    )
    table = SubElement(root, "Table")
    metadata = SubElement(table, "MetaData")
    _add(
        metadata,
        ScalingFactor=0,
        DataType=("2", "Floating Point"),
        Nation=(_nation_code(chosen.population), chosen.name),
        TableDescription=content.description,
    )
    ages, years = content.ages, content.years
    for name, axis in [("Age", ages), ("Year", years)][: 2 if years else 1]:
        _add(
            SubElement(metadata, "AxisDef", id=name),
            ScaleType=_SCALE_TYPES[name],
            AxisName=name,
            MinScaleValue=axis[0],
            MaxScaleValue=axis[-1],
            Increment=1,
        )
    values = SubElement(table, "Values")

    def add_axis(parent: Element, points: Sequence[int], numbers: Array) -> None:
        cells = SubElement(parent, "Axis")
        for point, number in zip(points, numbers.tolist(), strict=True):
            SubElement(cells, "Y", t=str(point)).text = f"{number:.7g}"

    if years:
        for age, row in zip(ages, content.values, strict=True):
            add_axis(SubElement(values, "Axis", t=str(age)), years, row)
    else:
        add_axis(values, ages, content.values[:, 0])
    indent(root)
    return root


def write_document(path: Path, chosen: ExportedSet, content: XtbmlTable) -> Path:
    with drafted(path) as draft:
        # ASCII with character references reads the same in every locale.
        document = ElementTree(_document(chosen, content))
        document.write(draft, encoding="us-ascii", xml_declaration=True)
    return path


def write_xtbml(
    connection: DuckDBPyConnection, chosen: ExportedSet, stem: Path, statistics: Sequence[str]
) -> Iterator[Path]:
    for grid in read_grids(connection, chosen):
        label = grid.label.replace(" ", "_").replace("%", "pct")
        for statistic in statistics:
            content = XtbmlTable(
                name=f"{chosen.population} {chosen.model} {grid.label} {STATISTICS[statistic]}",
                description=f"{grid.title}: {STATISTICS[statistic]} over paths. {chosen.title}",
                comments=" ".join([grid.measure.definition, *NOTES.values()]),
                content_type=_CONTENT_TYPES.get(grid.measure.name, LIFE_TABLE),
                ages=grid.axis("age"),
                years=grid.axis("year"),
                values=grid.values(statistic),
            )
            yield write_document(Path(f"{stem}_{label}_{statistic}.xml"), chosen, content)
