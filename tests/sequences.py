"""An office's year in random order, with the rules that must hold after every step.

A sequence draws releases, revisions, backlogs, edits of settings, approvals, pins, prunes,
withdrawals and kills. Every product that `settings` turns on is compared with a new home's, so a
product joins by being named there. It drives Farr through its commands and its ledger alone, and
so runs on earlier releases too.
"""

import contextlib
import io
import json
import os
import random
import shutil
import sys
import time
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import polars as pl
from weekly_tables import weekly_table

from farr.assets.plan import Plan  # the path that every release has
from farr.models.synthetic import demo_populations
from farr.orchestration import cli, pipeline
from farr.warehouse.sources.hmd import write_hmd_folder
from farr.warehouse.store.home import Home
from farr.warehouse.store.ledger import Ledger
from farr.warehouse.store.proposals import as_if_approved

RELEASES, WEEKLY_FILES, FIRST_YEAR, LAST_YEAR = 4, 3, 2002, 2014
# They tell how the home came to be where it is, so a new home has others.
HISTORY = ("release", "candidate", "approval", "change", "report", "weekly_files", "proposed")
HISTORY_FILES = ("revisions.parquet", "findings.parquet")


@dataclass(frozen=True)
class Inputs:
    """All that the published figures may depend on."""

    release: int = 0
    weekly: int = 0
    models: tuple[str, ...] = ("ensemble",)
    seed: int = 0
    interest: float = 0.03
    parts: bool = True
    scheme: bool = True
    pension: int = 1000
    rule: float = 0.02
    premium: int = 0
    record: bool = False

    def settings(self):
        lines = [
            f"models = {json.dumps(self.models)}\nseed = {self.seed}\ninterest = {self.interest}",
            "paths = 8\nhorizon = 6\nexplain_changes = false\nexecution.workers = 1",
            'schedule.settle_seconds = 1\nbases.own.population = "MAIN"',
            'official = "official.csv"\nbacktest.paths = 4',
        ]
        if self.record:
            lines.append("office_record = true")
        if self.parts:
            lines.append('parts.regions = { nation = "NATION", members = ["R_*"] }')
        if self.rule:
            law = f'law = "finland", interest = {self.rule}'
            lines.append(f'rules.own = {{ {law}, population = "MAIN" }}')
        if self.scheme:
            lines.append('schemes.own = { members = "members.csv", mortality = "own" }')
        if self.scheme and self.premium:
            lines.append(f'quotes.own = {{ scheme = "own", premium = {self.premium} }}')
        return "\n".join([*lines, ""])

    def write(self, folder, more=""):
        (folder / "farr.toml").write_text(more + self.settings())
        rows = (f"{'MF'[n % 2]},{62 + n},{self.pension + n}\n" for n in range(12))
        (folder / "members.csv").write_text("sex,age,pension\n" + "".join(rows))
        (folder / "official.csv").write_text(
            "source,edition,variant,population,sex,measure,basis,year,age,value\n"
            "Office,2012,main,MAIN,male,ex,period,2014,65,18\n"
        )


EDITS = {
    "models": [("ensemble",), ("ensemble", "lee_carter"), ("lee_carter", "ensemble")],
    "seed": [0, 1],
    "interest": [0.03, 0.02],
    "parts": [True, False],
    "scheme": [True, False],
    "pension": [1000, 1100],
    "rule": [0.02, 0.01, 0],
    "premium": [0, 200_000, 210_000],
    "record": [True, False],
}


@cache
def populations():
    return dict(zip(("MAIN", "R_1", "R_2"), demo_populations().values(), strict=False))


def write_release(number, folder, faulty=False, old=False):
    """An even one adds a year, and an odd one revises a cell. An `old` one was written long ago."""
    found = {}
    for place, (code, data) in enumerate(populations().items()):
        data = replace(data.window(FIRST_YEAR, LAST_YEAR + number // 2), population=code)
        deaths = data.deaths.copy()
        deaths[1, 5, 70] += 20 * (number % 2) * (place == number // 2)
        deaths[0, 3, 60] *= -1 if faulty and code == "MAIN" else 1
        found[code] = replace(data, deaths=deaths)
    write_hmd_folder(found, folder)
    for file in folder.rglob("*.txt"):
        os.utime(file, (written := time.time() - 1000 * old, written))
    return folder


def write_weekly(number, path):
    weeks = weekly_table(
        populations()["MAIN"], (LAST_YEAR - 2, 1), (LAST_YEAR + 3, 10 + 5 * number)
    )
    weeks.with_columns(population=pl.lit("MAIN")).write_csv(path)
    return path


def farr(folder, *arguments):
    """Returns the exit status and what was printed."""
    out, home = io.StringIO(), ("--home", folder / "home", "--config", folder / "farr.toml")
    with (
        patch.object(sys, "argv", ["farr", *map(str, (*arguments, *home))]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(out),
    ):
        try:
            cli.main()
        except SystemExit as stop:
            return stop.code, out.getvalue()


def figures(ledger):
    """The checksum of every table that is kept current."""
    marks = getattr(ledger.record, "marks", {})
    return {
        f"{name}: {file}": digest
        for name, path in ledger.record.current.items()
        if name.partition("/")[0] not in HISTORY and name not in marks
        if not (name.startswith("headline/") and f"data/{name.partition('/')[2]}" in marks)
        for file, digest in ledger.artefact(path).facts["files"].items()
        if file.endswith(".parquet") and file not in HISTORY_FILES
    }


_sets_by_checksum = {}


def _sets_in_rows(stored):
    files = {file[:-8]: d for file, d in stored.facts["files"].items() if file.endswith(".parquet")}
    for table, digest in files.items():
        if digest not in _sets_by_checksum:
            has_ids = "set_id" in stored.columns(table)
            _sets_by_checksum[digest] = set(stored.read(table)["set_id"]) if has_ids else set()
    return set().union(*(_sets_by_checksum[digest] for digest in files.values()))


def mixed_vintages(ledger):
    """Results that name a scenario set, or a nation's fit, that is not published beside them."""
    marks = getattr(ledger.record, "marks", {})
    held = {n: ledger.artefact(p) for n, p in ledger.record.current.items() if "proposed/" not in n}
    sets = {stored.id: stored.facts["spec"] for stored in held.values() if stored.kind == "set"}
    for name, stored in held.items():
        named = {stored.keys.get("set_id")}
        if name not in marks and stored.kind not in ("set", "paths", "fit", "data", "counts"):
            named |= _sets_in_rows(stored)
        if named - {None, *sets}:
            yield name
        is_part = name.startswith("set/") and "nation" in (fit := stored.facts["spec"]["fit"])
        if is_part and name not in marks:
            division = ledger.get("division", fit["division"]["name"])
            has_nation = stored.facts["spec"] | {"fit": fit["nation"]} in sets.values()
            if not (has_nation and division and division.facts["spec"] == fit["division"]):
                yield name


_new_homes = {}


def new_homes_figures(inputs, scratch):
    if inputs not in _new_homes:
        (folder := scratch / "new").mkdir()
        inputs.write(folder)
        hmd = write_release(inputs.release, folder / "hmd")
        weekly = write_weekly(inputs.weekly, folder / "weeks.csv")
        status, printed = farr(folder, "run", "--hmd", hmd, "--weekly", weekly)
        assert status == 0, printed
        _new_homes[inputs] = figures(Ledger.read(Home.open(folder / "home")))
        shutil.rmtree(folder)
    return _new_homes[inputs]


def first_home(folder):
    """Where every sequence starts."""
    (drop := folder / "home" / "drop").mkdir(parents=True)
    Inputs().write(folder)
    hmd, weekly = write_release(0, drop / "first"), write_weekly(0, drop / "first.csv")
    status, printed = farr(folder, "run", "--hmd", hmd, "--weekly", weekly)
    assert status == 0, printed
    shutil.rmtree(drop)


@contextlib.contextmanager
def killed_at(home, write):
    """From the given write on, nothing more reaches the home."""
    count = [0]

    def dying(move):
        def moved(source, target):
            if Path(target).is_relative_to(home) and "dagster" not in Path(target).parts:
                count[0] += 1
                if count[0] >= write:
                    raise KeyboardInterrupt
            return move(source, target)

        return moved

    with (
        patch.object(Path, "replace", dying(Path.replace)),
        patch.object(Path, "rename", dying(Path.rename)),
        contextlib.suppress(KeyboardInterrupt),
    ):
        yield


class Sequence:
    def __init__(self, seed, start, folder):
        self.folder, self.chance = shutil.copytree(start, folder), random.Random(seed)
        self.home, self.inputs = Home.open(folder / "home"), Inputs()
        self.sign_off, self.keep = self.chance.random() < 0.5, self.chance.choice([0, 0, 1, 2])
        self.keep *= "keep" in Plan.model_fields
        self.pins, self.story, self.compared = {}, [], 0
        self.home.drop.mkdir(exist_ok=True)
        self.write()

    def write(self):
        more = "sign_off = true\n" * self.sign_off + f"keep = {self.keep}\n" * bool(self.keep)
        self.inputs.write(self.folder, more)

    def farr(self, *arguments):
        self.story.append(" ".join(map(str, arguments)))
        return farr(self.folder, *arguments)

    def dropped(self, suffix=""):
        return self.home.drop / f"{self.chance.randrange(10**6)}{suffix}"

    def refresh(self):
        with patch("time.time", lambda now=time.time: now() + 2):  # the drop folder has settled
            if not hasattr(pipeline.Pipeline, "take_arrivals"):  # there only the service reads it
                for entry in sorted(self.home.drop.iterdir()):
                    farr(self.folder, "ingest", "--weekly" if entry.suffix else "--hmd", entry)
                    entry.rename(self.folder / entry.name)
            return self.farr("run")

    def backlog(self):
        for _ in range(self.chance.randint(1, 3)):
            if self.chance.random() < 0.6:
                number = self.chance.randrange(RELEASES)
                self.drop_release(number)
            else:
                write_weekly(number := self.chance.randrange(WEEKLY_FILES), self.dropped(".csv"))
                self.inputs = replace(self.inputs, weekly=max(number, self.inputs.weekly))
                self.story.append(f"drop weekly {number}")
        self.refresh()

    def drop_release(self, number):
        """To drop a stored release again is to go back to it, so each comes only once."""
        if number and f"drop {number}" not in self.story:
            write_release(number, self.dropped(), old=number < self.inputs.release)
            self.inputs = replace(self.inputs, release=max(number, self.inputs.release))
            self.story.append(f"drop {number}")

    def correction(self):
        write_release(self.inputs.release, self.dropped(), faulty=True)
        self.story.append("drop a faulty release")
        self.refresh()
        write_release(self.inputs.release, self.dropped())
        self.story.append("drop the good one again")
        self.refresh()

    def edit(self):
        name = self.chance.choice([*EDITS, "sign_off"])
        if name == "sign_off":
            self.sign_off = not self.sign_off
        else:
            others = [value for value in EDITS[name] if value != getattr(self.inputs, name)]
            self.inputs = replace(self.inputs, **{name: self.chance.choice(others)})
        self.story.append(f"set {name} = {getattr(self.inputs, name, self.sign_off)}")
        self.write()
        if self.chance.random() < 0.75:
            self.refresh()

    def trial(self):
        self.farr("run", *self.chance.choice([("--models", "lee_carter"), ("--seed", 1)]))

    def approve(self):
        only = self.chance.choice([(), (), ("MAIN",), ("NATION",), ("R_1",)])
        self.farr("approve", "--by", "the reviewer", *(("--populations", *only) if only else ()))

    def pin(self):
        if self.farr("pin", name := f"p{len(self.story)}")[0] == 0:
            self.pins[name] = self.pinned(name)

    def pinned(self, name):
        pinned = Ledger.read(self.home).pinned(name)
        return {
            stored.path: stored.exists() and stored.facts["files"] for stored in pinned.everything()
        }

    def prune(self):
        self.farr("prune", "--keep", self.chance.randint(1, 2))

    def withdraw(self):
        self.farr("withdraw", self.chance.choice(["--retired", "lee_carter", "own", "NATION"]))

    def kill(self):
        self.story.append(f"kill at write {(write := self.chance.randint(1, 90))}:")
        with killed_at(self.home.root, write):
            self.chance.choice([self.backlog, self.edit, self.edit, self.approve, self.prune])()

    def check(self):
        """Returns whether the status is current."""
        ledger = Ledger.read(self.home)
        states = {"main": ledger, "candidate": as_if_approved(ledger)}
        for schema, state in (states | {name: ledger.pinned(name) for name in self.pins}).items():
            mixed = sorted(mixed_vintages(state))
            assert not mixed, f"{schema} mixes vintages in {mixed}"
        for name, held in self.pins.items():
            assert self.pinned(name) == held, f"the pin {name} has changed"
        status, self.status = farr(self.folder, "status", "--check")
        if status == 0:
            own, new = figures(ledger), new_homes_figures(self.inputs, self.folder)
            if "retired" in self.status and self.story[-1] != "run":  # the next run marks them
                own = {name: digest for name, digest in own.items() if name in new}
            self.compared += 1
            differing = sorted({name for name, _ in own.items() ^ new.items()})
            assert not differing, f"current, but unlike a new home in {differing[:6]}"
        return status == 0

    def play(self, steps):
        """It ends as a year does: with a run and an approval, after which all must be current."""
        moves = [self.backlog] * 3 + [self.edit] * 4 + [self.approve, self.kill] * 2
        moves += [self.correction, self.trial, self.pin, self.pin, self.prune, self.withdraw]
        try:
            for _ in range(steps):
                self.chance.choice(moves)()
                self.check()
            status, printed = self.refresh()
            assert status == 0, f"the last run failed: {printed}"
            if self.sign_off:
                self.check()
                self.farr("approve", "--by", "the reviewer")
            assert self.check(), f"not current at the end: {self.status}"
        except AssertionError as fault:
            raise AssertionError(f"{fault}\nAfter: {'; '.join(self.story)}") from None
        return self
