"""Feed a reader damaged files. Each must be read, or refused with an InputError, in good time.

    python -m benchmarks.fuzz_readers members --minutes 10

Input number N of a seed is always the same bytes, so `--first N --inputs 1` repeats a failure.
"""

import argparse
import io
import random
import signal
import sys
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path

import polars as pl
import xlsxwriter

from farr.models.errors import InputError
from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.members import read_curve, read_members
from farr.warehouse.sources.weekly import read_weekly

Table = list[list[str]]

ODD_CELLS = (
    *("", " ", "0", "-0", "-1", "1e999", "1e-400", "nan", "inf", "9" * 400, "1,234", "1.234"),
    *("1/0", "1/2", "½", "50%", "%", "£", "£ -", "€5", "(12)", "12k", "1,000 pm", "6M", "70y 6m"),
    *("31/02/1960", "01/02/60", "0001-01-01", "9999-12-31", "1900-01-01", "99999", "00/00/0000"),
    *('"', "'", "\n", "\t", ";", ",", "\0", "\ufeff", "\u202e", "٣", "²", "東京", "İ", "a" * 5000),
    *("Total", "Subtotal", "Average", "Monthly", "£000", "Spouse", "Deceased", "Deferred", "M"),
    *("sex", "age", "pension", "DOB", "Number", "Count", "NRD", "Frequency", "Status", "YOB"),
    *("term", "rate %", "months", "forward", "discount factor", "continuous", "Page 2", "---"),
    *("year", "deaths", "exposure", "population", "110+", "0-4", "1914-", "female", "rate"),
    *("unknown", "0-27 days", "1-11 months", "2001Q3", "2001*", "H", "65+", "cohort", "53", "99"),
)


def _table(text: str) -> Table:
    return [line.split("|") for line in text.split("/")]


def _counts(columns: str, cell: Callable[[int, int, str], list[object]]) -> Table:
    keys = ((y, a, s) for y in range(2000, 2004) for a in range(101) for s in ("female", "male"))
    return [columns.split(), *([str(value) for value in cell(*key)] for key in keys)]


def _across(title: str, ages: list[int]) -> Table:
    """Two header rows, years across, and each sex written once."""
    rows = [[title], ["", "", "Deaths", "", "Exposure", ""], ["", "", *["2000", "2001"] * 2]]
    for sex in ("Men", "Women"):
        for age in ages:
            label = f"{age}+" if age == 90 else f"{age} years"
            rows.append([sex * (age == ages[0]), label, *[str(_deaths(age))] * 2, *["90000"] * 2])
    return rows


def _weeks(
    header: str, row: str, ages: tuple[str, ...] = ("0-64", "65-79", "80+"), sexes: str = "fm"
) -> Table:
    keys = (
        (y, w, s, a) for y in (2021, 2022) for w in range(0, 53, 4) for s in sexes for a in ages
    )
    rows = (row.format(y=y, w=w, s=s, a=a, n=300 + w, t=330 + w) for y, w, s, a in keys)
    return _table("/".join([header, *rows]))


def _deaths(age: int) -> int:
    return round(20 + 3 * 1.1**age)


SAMPLES = {
    "members": [
        _table("id|sex|age|pension/1|M|70|12000/2|F|74.5|9600.50/Total|||21600.50"),
        _table(
            "Widget Scheme/All amounts are monthly/|Member|||Spouse||/Ref|Sex|DOB|Pension|Sex|Age|%"
            "/Pensioners/A1|M|1955-03-14|1,000.00|F|66|50/A2|F|22.11.1950|£800|||/|||1800"
            "/Deferreds/Name|Gender|Age|Pension p.m.|NRA|Increase/Roe|F|50|400|65|3%"
        ),
        _table(
            "Sex (1=M 2=F)|YOB|Count|Pension|Spouse pension|NRD|Status|Multiplier|Date of death"
            "/1|1950|3|900|450||Retired|110|/2|1970|2|700|0|2035-01-01|Deferred|95|"
        ),
    ],
    "curves": [
        _table("term|rate/1|0.02/5|0.03/10|0.035"),
        _table("Spot curve/Tenor|Yield/|(%)/6M|4.2/1 Yr|4.1/10Y|4.5/Source: the bank"),
        _table("Term (months)|Discount factor|Forward rate/12|0.98|0.02/120|0.7|0.04"),
        _table("Term|1|5|10/Spot rate|2%|3%|3.5%"),
    ],
    "weekly": [
        _weeks("region|year|week|sex|age|deaths", "North|{y}|{w}|{s}|{a}|{n}"),
        _weeks("Year|Week|Sex|0-64|65-80|80+|Total", "{y}|{w}|{s}|10|20|{n}|{t}", ("",)),
        _weeks("geo|TIME_PERIOD|sex|age|OBS_VALUE", "NL|{y}-W{w:02}|{s}|{a}|{n} p"),
        _weeks("Jahr|Woche|Alter|Frauen|Männer", "{y}|{w}|{a}|{n}|{t}", sexes="f"),
    ],
    "tables": [
        _counts(
            "year age sex triangle deaths population_31_december",
            lambda y, a, s: [f"{y}*", f"{a}-{a + 1}", s, "lower", _deaths(a), 90_000],
        ),
        _counts(
            "year birth_year sex deaths exposure", lambda y, a, s: [y, y - a, s, _deaths(a), 90_000]
        ),
        _counts(
            "geo time age sex deaths population_1_january",
            lambda y, a, s: ["NL", y, "Y_OPEN" if a == 100 else f"Y{a}", s[0], _deaths(a), 90_000],
        ),
        _across("Deaths and exposure", [0, 1, *range(5, 91, 5)]),
        _across("Pensioners", list(range(60, 90))),
        _counts("year age sex deaths exposure", lambda y, a, s: [y, a, s, _deaths(a), 90_000]),
        _counts(
            "region year age sex rate exposure",
            lambda y, a, s: ["North", y, f"{a}+" if a == 100 else a, s, _deaths(a) / 9e4, 90_000],
        ),
    ],
}
READERS: dict[str, Callable[[Path], object]] = {
    "members": lambda path: read_members(path, valuation_date=date(2025, 1, 1)),
    "curves": read_curve,
    "tables": read_hmd,
    "weekly": read_weekly,
}


def _edit(table: Table, draw: random.Random) -> None:
    row = draw.choice(table[: draw.choice((4, len(table)))])
    place, column = draw.randrange(len(table) + 1), draw.randrange(len(row) + 1)
    odd = draw.choice(ODD_CELLS)
    match draw.randrange(9):
        case 0 | 1:
            row[column : column + 1] = [odd]
        case 2:
            row[column : column + 1] = [" ".join([*row[column : column + 1], odd])]
        case 3:
            row.insert(column, odd)
        case 4:
            table.insert(place, list(row))
        case 5:
            table.insert(place, draw.choices(ODD_CELLS, k=draw.randint(1, 5)))
        case 6:
            del table[max(place, 1) : place + draw.choice((1, 1, 1000))]
        case 7:
            for cells in table:
                cells[column : column + 1] = draw.choice(([], [odd])) if odd else []
        case _:
            for cells in table:
                cells.append(draw.choice(ODD_CELLS[:40]) if cells is not row else odd)


def _damage(content: bytes, draw: random.Random) -> bytes:
    start = draw.randrange(len(content) + 1)
    stop = draw.choice((start, start + 1, start + draw.randrange(30), len(content)))
    return content[:start] + draw.randbytes(draw.choice((0, 1, 1, 4))) + content[stop:]


def _workbook(table: Table, draw: random.Random) -> bytes:
    whole, damaged = io.BytesIO(), io.BytesIO()
    options = {"in_memory": True, "strings_to_numbers": draw.random() < 0.7}
    with xlsxwriter.Workbook(whole, options | {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(table):
            sheet.write_row(number, 0, row)
    if draw.random() < 0.7:
        return whole.getvalue()
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(damaged, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(
                zipfile.ZipInfo(name), _damage(part, draw) if draw.random() < 0.2 else part
            )
    return damaged.getvalue()


def _parquet(table: Table) -> bytes:
    buffer = io.BytesIO()
    titles = dict(zip(table[0], range(len(table[0])), strict=True))
    cells = {t: ["".join(row[i : i + 1]) for row in table[1:]] for t, i in titles.items()}
    pl.DataFrame(cells or {"": []}).write_parquet(buffer)
    return buffer.getvalue()


def damaged_file(reader: str, seed: int, number: int) -> tuple[str, bytes]:
    """A file's suffix and content."""
    draw = random.Random(f"{reader} {seed} {number}")
    table = [list(row) for row in draw.choice(SAMPLES[reader])]
    for _ in range(draw.choice((0, 1, 1, 2, 3, 8))):
        _edit(table, draw)
    suffix = draw.choices((".csv", ".xlsx", ".parquet"), (8, 1.5, 0.5))[0]
    if suffix == ".csv":
        separator, quote = draw.choice(",,;\t| "), draw.choice(("", "", '"'))
        lines = (separator.join(quote + cell + quote for cell in row) for row in table)
        text = draw.choice(("\n", "\r\n", "\r")).join(lines) + draw.choice(("", "\n"))
        content = text.encode(draw.choice(("utf-8", "utf-8", "utf-16", "cp1252")), "replace")
    else:
        content = _workbook(table, draw) if suffix == ".xlsx" else _parquet(table)
    return suffix, _damage(content, draw) if draw.random() < 0.2 else content


class TooSlow(KeyboardInterrupt):
    """An interrupt, so that no reader takes it for a fault of the file."""


def _interrupt(*_: object) -> None:
    raise TooSlow


def _try(read: Callable[[Path], object], path: Path, seconds: float) -> str:
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        read(path)
    except InputError:
        return "refused"
    except TooSlow:
        return "too slow"
    except (Exception, pl.exceptions.PanicException) as error:
        frames = [
            f
            for f in traceback.extract_tb(error.__traceback__)
            if "site-packages" not in f.filename
        ]
        return f"{type(error).__name__} at {Path(frames[-1].filename).name}:{frames[-1].lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=list(READERS))
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="number of the first input")
    parser.add_argument("--inputs", type=int, default=sys.maxsize, help="most inputs to try")
    parser.add_argument("--limit", type=float, default=10, help="processor seconds for one input")
    parser.add_argument("--keep", type=Path, help="folder for an input of each kind of failure")
    chosen = parser.parse_args()
    signal.signal(signal.SIGPROF, _interrupt)
    outcomes, start = Counter[str](), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        while outcomes.total() < chosen.inputs and time.monotonic() - start < 60 * chosen.minutes:
            number = chosen.first + outcomes.total()
            suffix, content = damaged_file(chosen.reader, chosen.seed, number)
            (path := Path(folder) / f"input{suffix}").write_bytes(content)
            outcome = _try(READERS[chosen.reader], path, chosen.limit)
            if outcome not in ("read", "refused", *outcomes):
                print(f"Input {number}: {outcome}", flush=True)
                if chosen.keep:
                    chosen.keep.mkdir(parents=True, exist_ok=True)
                    (chosen.keep / f"{chosen.reader}-{number}{suffix}").write_bytes(content)
            outcomes[outcome] += 1
    minutes = (time.monotonic() - start) / 60
    print(
        f"{chosen.reader}: {outcomes.total():,} inputs in {minutes:.1f} minutes "
        f"({time.process_time() / 60:.1f} of processor time): {dict(outcomes)}"
    )
    sys.exit(bool(outcomes.keys() - {"read", "refused"}))


if __name__ == "__main__":
    main()
