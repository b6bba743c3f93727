"""After one change to an office's inputs, the reports name that cause and no other."""

import html
import re
import shutil
from dataclasses import replace

import pytest

from farr.warehouse.exports.report.moves import CAUSES
from farr.warehouse.exports.report.wording import number

NORTH, SOUTH, ISLE = "SYNTH_NORTH", "SYNTH_SOUTH", "SYNTH_ISLE"
AT_65 = f"population = '{NORTH}' AND basis = 'cohort' AND age = 65 AND year = 2016"


def configure(office, text="", model="li_lee"):
    (office.folder / "farr.toml").write_text(
        f'models = ["{model}"]\npopulations = ["{NORTH}"]\npaths = 20\nhorizon = 30\n'
        f"execution.workers = 1\n{text}"
    )


def revised(data):
    deaths = data.deaths.copy()
    deaths[1, -3:, 70] *= 1.1
    return replace(data, deaths=deaths)


def said(office):
    """What the board's pages and the population's report say of the change."""
    places = (
        ("latest.html", "What moved, and why", "Against the official"),
        (f"populations/{NORTH}.html", "Change since the last forecast", "Headline figures"),
    )
    for name, start, end in places:
        page = (office.home / "reports" / name).read_text(encoding="utf-8")
        part = page.partition(start)[2].partition(end)[0].replace("<wbr>", "")
        yield " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split()).replace(" :", ":")


def names_only(office, cause, detail):
    for text in said(office):
        assert [name for name, label in CAUSES.items() if label in text] == [cause], text
        assert f"{CAUSES[cause]}: {detail}" in text
        assert cause == "own_revision" or "cells" not in text


@pytest.fixture(scope="module")
def data(synthetic):
    return {code: synthetic[code].window(1990, 2015) for code in (NORTH, SOUTH)}


@pytest.fixture
def pooled(office, made_once, data):
    """An office whose last change was a revision, which no later report may repeat."""
    configure(office)

    def build(home):
        first = data | {NORTH: revised(data[NORTH])}
        for name, release in (("first", first), ("second", data)):
            office.farr("run", "--hmd", office.release(name, release), "--home", home)

    shutil.copytree(made_once("pooled", build), office.home)
    return office


def test_a_revision_of_its_own_data_is_the_only_cause(pooled):
    names_only(pooled, "own_revision", "3 cells in 2013-2015")


@pytest.mark.parametrize(
    ("cause", "detail", "release"),
    [
        ("others_revision", SOUTH, lambda data, _: {SOUTH: revised(data[SOUTH])}),
        ("own_years", "2016 added", lambda _, full: {NORTH: full[NORTH].window(1990, 2016)}),
        ("pool", f"{ISLE} added", lambda _, full: {ISLE: full[ISLE].window(1990, 2015)}),
    ],
)
def test_a_change_of_data_is_the_only_cause(pooled, data, synthetic, cause, detail, release):
    pooled.farr("run", "--hmd", pooled.release("third", release(data, synthetic)))
    names_only(pooled, cause, detail)


@pytest.mark.parametrize(
    ("cause", "detail", "settings"),
    [
        ("settings", "first_year from 1960 to 1995", {"text": "first_year = 1995"}),
        ("model", "li_lee to lee_carter", {"model": "lee_carter"}),
        ("interest", "3% to 4%", {"text": "interest = 0.04"}),
    ],
)
def test_a_change_of_settings_is_the_only_cause(pooled, cause, detail, settings):
    def annuities():
        model = "model = (SELECT max(headline_model) FROM populations)"
        where = f"{model} AND {AT_65}"
        return [a for (a,) in pooled.sql(f"SELECT mean FROM annuities WHERE {where} ORDER BY sex")]

    before = annuities()
    configure(pooled, **settings)
    pooled.farr("run")
    names_only(pooled, cause, detail)
    board, own = said(pooled)
    for old, new in zip(before, annuities(), strict=True):
        assert f"{number(100 * (new / old - 1), signed=True)}%" in board
        assert f"{old:.3f}" in own and f"{new:.3f}" in own
