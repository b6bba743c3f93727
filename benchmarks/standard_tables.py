"""Every table in `pymort`, read by Farr and set beside the values that pymort's own parser finds.

A table must give the XML's values, or be refused for a cause that pymort's reading bears out.
Exits with 1 otherwise.
"""

import sys
from collections import Counter
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from pymort import MortXML

from farr.models.axes import SEXES
from farr.models.bases.base_table import TABLE_AGES
from farr.models.errors import InputError
from farr.warehouse.sources.bases import TableFile, read_base_table, read_improvement

from .tables import print_table

SCALE = "Projection Scale"


def ages(values: pd.Series) -> np.ndarray:
    return np.unique(values.index.get_level_values("Age"))


def parts(xml: MortXML) -> list[pd.Series]:
    return [table.Values["vals"] for table in xml.Tables]


def is_mortality(xml: MortXML) -> bool:
    kind = xml.ContentClassification.ContentType
    return any(word in kind for word in ("Mortality", "CSO", "Life", SCALE))


def says(xml: MortXML, words: str) -> bool:
    about = xml.ContentClassification
    return words in f"{about.TableName} {about.TableDescription}".lower()


CAUSES: dict[str, Callable[[MortXML], bool]] = {
    "factors that adjust another table": lambda xml: says(xml, "factors"),
    "not mortality": lambda xml: not is_mortality(xml),
    "abridged": lambda xml: any(np.diff(ages(part)).min(initial=9) > 1 for part in parts(xml)),
    "survivors": lambda xml: parts(xml)[0].iloc[0] == parts(xml)[0].max() > 1,
    "year of birth": lambda xml: says(xml, "generation"),
    "only select rates": lambda xml: all(part.index.nlevels == 2 for part in parts(xml)),
    "counts its years from": lambda xml: parts(xml)[0].index.levels[1].max() < 1000,
    "too low for a probability": lambda xml: parts(xml)[0].loc[95:].min() < 0.001,
}


def agrees(ours: np.ndarray, first_year: int | None, theirs: pd.Series) -> bool:
    """`ours` is by [sex, year, age]. Zeros after a table's last age are not rates."""
    at = theirs.index.get_level_values("Age").to_numpy()
    rows = theirs.index.get_level_values(1) - first_year if theirs.index.nlevels == 2 else 0 * at
    kept = (at <= TABLE_AGES[-1]) & (at <= at[theirs.to_numpy() != 0].max())
    given = [sex for sex in range(len(SEXES)) if np.isfinite(ours[sex]).any()]
    return all(
        np.allclose(ours[sex, rows[kept], at[kept]], theirs[kept], rtol=1e-12, atol=0)
        for sex in given
    )


def judge_scale(path: Path, xml: MortXML) -> str:
    (theirs,) = parts(xml)
    try:
        scale, outcome = read_improvement(path), "read"
    except InputError as error:
        if "--improvement-form change" not in str(error):
            raise
        scale, outcome = read_improvement(path, "change"), "read once its sign is stated"
        theirs = -theirs
    if any("trend" in notice for notice in scale.notices):
        theirs = -np.expm1(-theirs)
    if (scale.factors(2030, np.array([2060]))[..., 65:80] > 1).any():
        return "WRONG: reversed"
    return outcome if agrees(scale.rates, scale.first_year, theirs) else "WRONG: other values"


def judge_table(path: Path, xml: MortXML) -> str:
    try:
        # Of a select table, the ultimate rates come last.
        read, outcome = [(read_base_table(path), parts(xml)[-1])], "read"
    except InputError as error:
        if "several tables" not in str(error):
            raise
        outcome = "read once one of its tables is named"
        read = [
            (read_base_table(TableFile(path, words=f"table {number}")), part)
            for number, part in enumerate(parts(xml), 1)
        ]
    same = all(agrees(table.qx, table.first_year, theirs) for table, theirs in read)
    return outcome if same else "WRONG: other values"


def judge(path: Path) -> tuple[str, str]:
    xml = MortXML(path.read_text(encoding="utf-8-sig"))
    is_scale = xml.ContentClassification.ContentType == SCALE
    kind = "scale" if is_scale else "mortality" if is_mortality(xml) else "other"
    try:
        return kind, (judge_scale if is_scale else judge_table)(path, xml)
    except InputError as error:
        cause = next((cause for cause in CAUSES if cause in str(error)), None)
        return kind, f"refused: {cause}" if cause and CAUSES[cause](xml) else f"WRONG: {error}"


def main() -> None:
    folder = Path(str(files("pymort") / "table_xml"))
    outcomes = {path.name: judge(path) for path in sorted(folder.glob("*.xml"))}
    counts = sorted(Counter(outcomes.values()).items())
    print_table(
        "Tables in pymort", ["kind", "outcome", "files"], [[*key, count] for key, count in counts]
    )
    if wrong := [name for name, (_, outcome) in outcomes.items() if outcome.startswith("WRONG")]:
        sys.exit(f"Misread, or refused for another cause: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
