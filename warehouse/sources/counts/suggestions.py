"""Guesses that are too weak to act on, and good enough to propose in a refusal."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..grid import Grid
from ..number_style import NUMBER
from ..relabelling import likely_header
from ..vocabulary import labels
from ..vocabulary.ages import is_age, parse_ages
from ..vocabulary.years import parse_period

_ROWS_TO_SAMPLE = 5000
_MOST_COLUMNS = 12
UNSURE = "?"


def _size(cell: str) -> float:
    digits = re.sub(r"\D", "", re.sub(r"[.,]\d{1,2}$|[.,]\d{4,}$", "", cell))
    return float(digits[:15]) if digits and NUMBER.fullmatch(cell) else 0.0


def likely_sexes(counts: Mapping[str, Sequence[tuple[int, str]]]) -> dict[str, str]:
    """From each label's ages and counts. Women are the older, in deaths and in populations."""
    sums, mean_ages = {}, {}
    for label, cells in counts.items():
        ages, sizes = np.array([(age, _size(text)) for age, text in cells] or [(0, 0)]).T
        sums[label] = sizes.sum()
        mean_ages[label] = ages @ sizes / max(sizes.sum(), 1)
    by_size = sorted(sums, key=sums.__getitem__, reverse=True)[:_MOST_COLUMNS]
    guesses = dict.fromkeys(by_size, "unknown")
    if len(by_size) > 2 and sums[by_size[0]] > 0.9 * (sums[by_size[1]] + sums[by_size[2]]):
        guesses[by_size.pop(0)] = "total"
    if len(by_size) < 2:
        return dict.fromkeys(guesses, UNSURE)
    younger, older = sorted(by_size[:2], key=mean_ages.__getitem__)
    return dict(sorted((guesses | {younger: "male", older: "female"}).items()))


def likely_ages(label: str) -> str:
    """From the numbers in a label whose words are not known."""
    numbers = re.findall(r"[0-9]+", label)
    guess = "-".join(numbers) + ("+" if len(numbers) == 1 and int(numbers[0][:4]) >= 80 else "")
    return guess if is_age(guess) else UNSURE


def _role(cells: Sequence[str], taken: Sequence[str]) -> str:
    distinct = set(cells) - {""}

    def mostly(found: int) -> bool:
        return found > 0.8 * len(distinct)

    if "year" not in taken and mostly(sum(bool(parse_period(cell)) for cell in distinct)):
        return "year"
    ages = sum(is_age(likely_ages(cell)) for cell in distinct)
    if "age" not in taken and len(distinct) > 10 and mostly(ages):
        return "age"
    if "sex" not in taken and 2 <= len(distinct) <= 4:
        return "sex"
    is_counts = len(distinct) > 10 and mostly(sum(bool(NUMBER.fullmatch(c)) for c in distinct))
    return "value" if is_counts else "ignore" if len(distinct) < 2 else UNSURE


def likely_columns(grid: Grid, header: int | None = None) -> dict[str, str]:
    """What each column whose heading is not known seems to hold."""
    header = likely_header(grid.rows) if header is None else header
    names, body = grid.rows[header], grid.rows[header + 1 : header + _ROWS_TO_SAMPLE]
    roles = {c: role for c, name in enumerate(names) if (role := labels.heading(name))}
    unknown = [c for c, n in enumerate(names) if c not in roles and not labels.column_labels(n)]
    for column in (unknown := unknown[:_MOST_COLUMNS]):
        roles[column] = _role([row[column] for row in body], list(roles.values()))
    keys = {c: names[c] or f"#{grid.first_column + c}" for c in unknown}
    values = [column for column in unknown if roles[column] == "value"]
    guesses = {keys[c]: UNSURE if len(values) > 1 and c in values else roles[c] for c in unknown}
    age = next((column for column, role in roles.items() if role == "age"), None)
    if len(values) > 1 and age is not None and "sex" not in roles.values():
        ages = [(parse_ages(likely_ages(row[age])) or (0,))[0] for row in body]
        counts = {keys[c]: [(a, r[c]) for a, r in zip(ages, body, strict=True)] for c in values}
        guesses |= likely_sexes(counts)
    return guesses
