"""One run of rates by age, or by age and year, as any layout yields it."""

import re
from dataclasses import dataclass, field

import numpy as np

from ....models.axes import Array, Sex
from ....models.errors import InputError
from ..vocabulary.sexes import SEX_WORDS

_SEX_TITLES = {word: sex for word, sex in SEX_WORDS.items() if len(word) > 1}
ULTIMATE_ONLY = "only the ultimate rates are used, by attained age, and not the select ones."
BY_BIRTH = re.compile(
    r"years? of birth|birth years?|\bborn\b|cohort q|generation table|geboortejaar|jahrgang", re.I
)


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def sex_in(*texts: str) -> Sex | None:
    """The sex that is named by the first of the texts to name any, unless it names both."""
    for text in texts:
        found = {_SEX_TITLES[word] for word in words_of(text) if word in _SEX_TITLES}
        if found:
            return None if len(found) > 1 else "female" if "female" in found else "male"
    return None


def sex_of_cell(cell: str) -> Sex | None:
    """Here a single letter will do."""
    return sex_in(SEX_WORDS.get(cell.casefold(), cell))


def sex_of_file(stem: str) -> Sex | None:
    """Here a capital letter by itself will do, as in `DeathProbs_F_2025`."""
    letters = re.findall(r"(?<![^\W_])[FM](?![^\W_])", stem)
    return sex_in(stem, " ".join(SEX_WORDS[letter.lower()] for letter in letters))


@dataclass(eq=False)
class RateSeries:
    place: str
    """The file and sheet, for the start of a message."""
    label: str
    """What tells it from the file's other series."""
    sex: Sex | None
    about: str = ""
    """Titles and descriptions, which may state a unit or a base year."""
    age_title: str = ""
    """The title of the column of ages, which may say how age is counted."""
    values: dict[tuple[int | None, int], float] = field(default_factory=dict)
    """By year, which is None in a table by age alone, and age."""
    years: set[int] = field(default_factory=set)
    """Those that have a column, and so must have values."""
    is_scale: bool | None = None
    """Whether it holds improvements, if the file says so."""
    is_select: bool = False
    """Whether it holds the rates of the first years after entry, which ultimate rates follow."""
    in_percent: bool = False
    """Whether its cells carried a percent sign, and so were divided already."""
    problem: InputError | None = None
    """Raised only if the series is chosen, since a workbook holds other things too."""

    def add(self, year: int | None, age: int, value: float, place: str) -> None:
        if (year, age) in self.values:
            raise InputError(
                f"{place}: {_cell(year, age)} comes twice. Keep one table in a sheet, or add a "
                "column, such as sex, that tells the rows apart."
            )
        self.values[year, age] = value

    def dense(self) -> tuple[int | None, int, Array]:
        """The first year, the first age and the values by [year, age]."""
        if self.problem:
            raise self.problem
        years, ages = zip(*self.values, strict=True)
        years = (*years, *self.years)
        all_years = [None] if years[0] is None else range(min(years), max(years) + 1)
        all_ages = range(min(ages), max(ages) + 1)
        try:
            values = [[self.values[year, age] for age in all_ages] for year in all_years]
        except KeyError as error:
            raise InputError(
                f"{self.place}: {f'{self.sex} ' if self.sex else ''}{_cell(*error.args[0])} has "
                "no value. Give every single age, and every year if there are years, and check "
                "that the file is whole."
            ) from None
        return all_years[0], all_ages[0], np.array(values)


def _cell(year: int | None, age: int) -> str:
    return f"age {age}" if year is None else f"age {age} in {year}"
