"""Lay one population out in many ways. Each must give the plain file's life table, or be refused.

    python -m benchmarks.count_layouts --layouts 500

With its declaration each must be read, and with a row of many deaths taken out, refused.
"""

import argparse
import csv
import gzip
import io
import random
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from farr.models.axes import SEXES, Array
from farr.models.errors import InputError
from farr.warehouse.sources.counts import read_hmd

YEARS, OPEN = (2021, 2022), 95
_AGES = np.arange(OPEN + 1)
_RATES = np.where(_AGES == 0, 0.004, 2e-4 + 2e-5 * np.exp(0.1 * _AGES)) * np.array([[[1]], [[1.4]]])
_ALIVE = 3e5 * np.exp(-np.cumsum(_RATES, -1)) * np.where(_AGES == OPEN, 3, 1)
JANUARY = 2 * np.round(_ALIVE * np.array([[1], [1.004], [1.008]]) / 2)
EXPOSURE = (JANUARY[:, 1:] + JANUARY[:, :-1]) / 2
# In elevens, so that one in eleven can be of unknown age or sex and be shared back exactly.
DEATHS = 11 * np.random.default_rng(0).poisson(EXPOSURE * _RATES / 11 + 1).astype(float)

_KEYS = ("year", "age", "sex", "deaths", "exposure", "population", "female", "male", "total")
_MORE_KEYS = ("unknown", "single", "range", "open")
LANGUAGES: list[dict[str, str]] = [
    dict(zip((*_KEYS, *_MORE_KEYS), words.split("|"), strict=True))
    for words in (
        "Year|Age|Sex|Deaths|Exposure|Population|Women|Men|Total|Not stated|{}|{}-{}|{}+",
        "Jahr|Alter|Geschlecht|Gestorbene|Durchschnittsbevölkerung|Bevölkerung|Frauen|Männer"
        "|Insgesamt|unbekannt|{} Jahre|{} bis {} Jahre|{} Jahre und mehr",
        "Año|Edad|Sexo|Defunciones|Exposure|Población|Mujeres|Hombres|Total|No consta|{} años"
        "|De {} a {} años|{} y más",
        "Jaar|Leeftijd|Geslacht|Overledenen|Exposure|Bevolking|Vrouwen|Mannen|Totaal|Onbekend"
        "|{} jaar|{} tot {} jaar|{} jaar of ouder",
        "Év|Korcsoport|Nem|Halálozás|Kitettség|Népesség|Nő|Férfi|Összesen|Ismeretlen|{} éves"
        "|{}-{} éves|{} éves és idősebb",
    )
]
_SEX_CODES = (("M", "H"), ("V", "M"), ("2", "1"), ("1", "2"), ("F", "M"), ("K", "M"), ("F", "H"))
_GROUPINGS = (range(OPEN + 1), (0, 1, *range(5, OPEN + 1, 5)), range(0, OPEN + 1, 5))

Cells = dict[tuple[str, str, str, str], float]
"""By year, sex, age and a further label, all as written."""


@dataclass(frozen=True)
class Laid:
    files: dict[str, bytes]
    declaration: dict[str, Any]
    plain: str
    holed: dict[str, bytes]
    """The files without the deaths of one old age."""


class _Writer:
    def __init__(self, seed: int) -> None:
        self.draw = draw = random.Random(seed)
        self.words = words = dict(draw.choice(LANGUAGES))
        if draw.random() < 0.3:
            words["female"], words["male"] = draw.choice(_SEX_CODES)
        self.firsts, self.touching = list(draw.choice(_GROUPINGS)), draw.random() < 0.3
        self.ages = {words["total"]: "total", words["unknown"]: "unknown"}
        self.labels = [self.age(a, b - 1) for a, b in pairwise([*self.firsts, 1000])]
        self.separator, self.thousands = draw.choice(
            ((",", ""), (";", "."), ("\t", " "), (",", ","))
        )

    def age(self, first: int, last: int) -> str:
        form = "open" if last > OPEN else "range" if last > first or self.touching else "single"
        label = self.words[form].format(first, last + self.touching)
        self.ages[label] = f"{first}+" if last > OPEN else f"{first}-{last}"
        return label

    def cells(self, values: Array, years: list[str], *, are_deaths: bool) -> Cells:
        draw, words, cells = self.draw, self.words, defaultdict(float)
        unknown = draw.choice(("", "", "age", "sex")) if are_deaths else ""
        has_months = are_deaths and self.firsts[1] == 1 and unknown != "sex" and draw.random() < 0.3
        sums = [(words["total"], 0, 999)] * (draw.random() < 0.5)
        sums += [(self.age(65, 999), 65, 999), (self.age(15, 64), 15, 64)] * (draw.random() < 0.3)
        has_both = draw.random() < 0.5
        grouped = np.add.reduceat(values, self.firsts, -1)
        for (sex, year, group), count in np.ndenumerate(grouped):
            own, label, age = words[SEXES[sex]], self.labels[group], self.firsts[group]
            lost = count / 11 if unknown else 0
            parts: list[tuple[str, str, float]] = [(own, label, count - lost)]
            if has_months and age == 0:
                parts = [(own, "0-27 days", 7), (own, "1-11 months", count - lost - 7)]
            if unknown:
                lost_as = (own, words["unknown"]) if unknown == "age" else (words["unknown"], label)
                parts.append((lost_as[0], lost_as[1], lost))
            for who, text, number in parts:
                held = [
                    n for n, a, b in sums if a <= age <= b and (text != words["unknown"] or not a)
                ]
                for key in product([who, *[words["total"]] * has_both], [text, *held]):
                    cells[(years[year], *key, "")] += number
        if draw.random() < 0.25:
            halves = {"A": lambda n: n // 3, "B": lambda n: n - n // 3}
            return {
                (*key[:3], k): half(n) for k, half in halves.items() for key, n in cells.items()
            }
        return dict(cells)

    def text(self, cells: Cells, measure: str, across: int | None) -> bytes:
        names = [self.words[axis] for axis in ("year", "sex", "age")]
        names += ["Status"] * any(key[3] for key in cells)
        rows: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
        for key, count in cells.items():
            down = tuple(label for n, label in enumerate(key[: len(names)]) if n != across)
            column = self.words[measure] if across is None else key[across]
            rows[down][column] = f"{count:,.0f}".replace(",", self.thousands)
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.separator)
        writer.writerow([*(name for n, name in enumerate(names) if n != across), *columns])
        writer.writerows([*down, *(row.get(c, "0") for c in columns)] for down, row in rows.items())
        return out.getvalue().encode("utf-16" if self.separator == "\t" else "utf-8-sig")

    def plain(self) -> str:
        labels = [self.ages[label] for label in self.labels]
        deaths, exposure = (np.add.reduceat(v, self.firsts, -1) for v in (DEATHS, EXPOSURE))
        return "year,sex,age,deaths,exposure\n" + "".join(
            f"{YEARS[y]},{SEXES[s]},{labels[a]},{count},{exposure[s, y, a]}\n"
            for (s, y, a), count in np.ndenumerate(deaths)
        )


def lay_out(seed: int) -> Laid:
    writer = _Writer(seed)
    draw, words = writer.draw, writer.words
    years, everything = list(map(str, YEARS)), range(YEARS[0], YEARS[-1] + 2)
    measure, lived, dates, day = draw.choice(
        (
            ("exposure", EXPOSURE, years, None),
            ("population", EXPOSURE, years, "mid-year"),
            ("population", EXPOSURE, [f"{year}Q3" for year in YEARS], None),
            ("population", JANUARY, [f"{year}-01-01" for year in everything], None),
            ("population", JANUARY, [str(year - 1) for year in everything], "31 December"),
        )
    )
    files, holed, declaration = {}, {}, {}
    for holds, values, periods in (("deaths", DEATHS, years), (measure, lived, dates)):
        cells = writer.cells(values, periods, are_deaths=holds == "deaths")
        across, suffix = (
            draw.choice((None, None, 0, 1, 2)),
            draw.choice((".csv", ".csv", ".csv.gz")),
        )
        name = draw.choice((words[holds], words[holds], f"T{len(files)}0{seed}")) + suffix
        old = writer.labels[-3]
        lacking = {key: n for key, n in cells.items() if key[2] != old or holds != "deaths"}
        pack = gzip.compress if suffix.endswith("gz") else bytes
        files[name], holed[name] = (pack(writer.text(c, holds, across)) for c in (cells, lacking))
        sexes = {words[sex]: sex for sex in (*SEXES, "total", "unknown")}
        columns = {words[axis]: axis for axis in ("year", "sex", "age", holds)} | {"Status": "sum"}
        columns |= {1: sexes, 2: writer.ages}.get(across or 0, {})
        declaration[name] = {"holds": holds, "territory": "North", "columns": columns}
        declaration[name] |= {"population_date": day, "decimal": ",."[writer.thousands != "."]}
        declaration[name] |= {"sexes": sexes} if across != 1 else {}
        declaration[name] |= {"ages": writer.ages} if across != 2 else {}
    return Laid(files, declaration, writer.plain(), holed)


def _read(files: dict[str, bytes], layouts: dict[str, Any] | None = None) -> Array | InputError:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_bytes(content)
        try:
            return np.array([data.ex for data in read_hmd(folder, layouts).values()])
        except InputError as error:
            return error


def outcome(seed: int) -> str:
    """`read` or `refused`, of the layout as it comes. Any other text says what went wrong."""
    laid = lay_out(seed)
    right = _read({"plain.csv": laid.plain.encode()})
    assert not isinstance(right, InputError), right

    def is_right(found: Array) -> bool:
        return found.shape == right.shape and np.allclose(found, right, 0, 1e-6)

    if isinstance(declared := _read(laid.files, laid.declaration), InputError):
        return f"refused though declared: {declared}"
    if not is_right(declared):
        return "misread though declared"
    if not isinstance(_read(laid.holed, laid.declaration), InputError):
        return "read though deaths are lacking"
    if isinstance(guessed := _read(laid.files), InputError):
        return "refused" if "[layouts." in str(guessed) else f"refused with no remedy: {guessed}"
    return "read" if is_right(guessed) else "misread"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layouts", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="seed of the first layout")
    chosen, outcomes = parser.parse_args(), Counter[str]()
    for seed in range(chosen.first, chosen.first + chosen.layouts):
        if (found := outcome(seed)) not in ("read", "refused"):
            print(f"Layout {seed}: {found}", flush=True)
        outcomes[found.partition(":")[0]] += 1
    print(dict(outcomes))
    sys.exit(bool(outcomes.keys() - {"read", "refused"}))


if __name__ == "__main__":
    main()
