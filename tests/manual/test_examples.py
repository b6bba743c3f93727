"""The manual's examples, run on the demo, with generated files in place of the reader's own.

The pages on SQL, Python, extensions and adding a model have tests of their own.
"""

import shutil
import sys
import tomllib
from pathlib import Path

import polars as pl
import pytest
import typer
from manual_pages import DOCS, PAGES, blocks, commands, examples, name
from weekly_tables import weekly_table

from farr import published, query
from farr.orchestration.cli import app, main
from farr.orchestration.settings import Settings

pytestmark = pytest.mark.xdist_group("manual")

STAND_INS = {
    **dict.fromkeys(("DNK", "GBR_NP", "AUS"), "SYNTH_NORTH"),
    "SWE": "SYNTH_SOUTH",
    "GBR_NP_ensemble": "SYNTH_NORTH_lee_carter",
    "path/to/hmd": "hmd_countries.zip",
    "members.csv": "members.csv --population SYNTH_NORTH",
}
# These serve for ever, need an account or a backup, or refit whole homes. Their flags are checked.
NOT_RUN = {"ui", "demo", "download", "repair", "approve", "explain", "verify"}
NOT_RUN |= {"run", "ingest", "backtest", "search"}
OWN_TESTS = {"sql.md", "python.md", "adding-a-model.md", "extending.md", "report.md"}
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))


def with_examples(*kinds):
    pages = [page for page in PAGES if page not in TUTORIALS and page.name not in OWN_TESTS]
    chosen = [page for page in pages if any(kind in kinds for kind, _ in blocks(page))]
    return pytest.mark.parametrize("page", chosen, ids=name)


def localised(text, *kept):
    for real, stand_in in sorted(STAND_INS.items(), key=lambda pair: -len(pair[0])):
        text = text if real in kept else text.replace(real, stand_in)
    return text


@pytest.fixture
def run_farr(monkeypatch, capsys):
    """Run a command in this process, and return what it printed."""

    def run(words):
        redirect = None
        if ">" in words:
            words, redirect = words[: words.index(">")], words[-1]
        monkeypatch.setattr(sys, "argv", ["farr", *words])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == 0, f"farr {' '.join(words)}: {printed.err}"
        if redirect:
            Path(redirect).write_text(printed.out)
        return printed.out

    return run


@pytest.fixture(scope="module")
def desk(demo_home, synthetic, tmp_path_factory):
    """A folder with a copy of the demo and every file that the examples name."""
    folder = tmp_path_factory.mktemp("desk")
    home = shutil.copytree(demo_home, folder / "farr-demo")
    inputs = home / "synthetic"
    shutil.make_archive(folder / "hmd_countries", "zip", inputs / "hmd")
    shutil.copy(inputs / "scheme" / "records.csv", folder)
    table = pl.read_csv(inputs / "scheme" / "base_table.csv")
    table.write_csv(folder / "pensioners.csv")
    for sex in ("female", "male"):
        table.select("age", qx=sex).write_csv(folder / f"{sex}.csv")
    tables = Path(pytest.importorskip("pymort").__file__).parent / "table_xml"
    for file, number in (("t3533", 3533), ("t3534", 3534), ("pri2012_male", 3534)):
        shutil.copy(tables / f"t{number}.xml", folder / f"{file}.xml")
    scale = table.select("age", **{str(year): 0.01 for year in range(2012, 2020)})
    scale.write_csv(folder / "mp2021.csv")
    (folder / "curve.csv").write_text("term,rate\n1,0.03\n30,0.04\n")
    (folder / "members.csv").write_text(
        "sex,age,pension,pre97,post97,section\n"
        + "".join(f"{'FM'[age % 2]},{age},9000,4000,5000,works\n" for age in range(66, 80))
    )
    weekly_table(synthetic["SYNTH_NORTH"], (2022, 1), (2025, 20)).write_csv(folder / "stmf.csv")
    with (home / "farr.toml").open("a") as settings:
        settings.write('[bases.funding]\ntable = "../pensioners.csv"\nbase_year = 2017\n')
    return folder


@pytest.fixture
def at_desk(desk, monkeypatch):
    monkeypatch.chdir(desk)
    monkeypatch.setenv("FARR_HOME", "farr-demo")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_flag_and_setting_on_the_page_exists(page):
    known = typer.main.get_command(app).commands
    for kind, block in blocks(page):
        for command, *words in commands(block) if kind == "sh" else ():
            flags = {flag for p in known[command].params for flag in (*p.opts, *p.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= flags, block
        if kind == "toml" and "project" not in (values := tomllib.loads(block)):
            if "schemes" in values:
                values["bases"] = {"funding": {}}
            Settings(**values).check_model_settings()


@with_examples("sh", "sql")
def test_the_commands_and_queries_run(page, at_desk, run_farr):
    for kind, block in blocks(page):
        if kind == "sql" and "candidate." not in block:
            assert query("farr-demo", localised(block)).width
        for words in commands(localised(block)) if kind == "sh" else ():
            if words[0] not in NOT_RUN:
                run_farr(words)


@with_examples("python")
def test_the_python_examples_run(page, at_desk, synthetic):
    paths = published("farr-demo", "SYNTH_NORTH")
    names = {"scenarios": paths, "observed": synthetic["SYNTH_NORTH"]}
    for block in examples(page, "python"):
        exec(localised(block, "members.csv").replace("refits=200", "refits=20"), names)
    assert len(names) > 3


def follow(page, run_farr, monkeypatch):
    """Do what the page says. The demo has been run already, with two quick models."""
    printed = {}
    for kind, block in blocks(page):
        if kind == "toml":
            Path("farr.toml").write_text(block + "[execution]\nworkers = 1\n")
        for line in block.splitlines():
            match line.split():
                case ["mkdir", folder]:
                    Path(folder).mkdir()
                case ["cd", folder]:
                    monkeypatch.chdir(folder)
                case ["export", setting]:
                    monkeypatch.setenv(*setting.split("="))
        printed |= {" ".join(w): run_farr(w) for w in commands(block) if w != ["demo"]}
    return printed


@pytest.mark.parametrize("page", TUTORIALS, ids=name)
def test_a_tutorial_can_be_followed(page, demo_home, tmp_path, run_farr, monkeypatch):
    shutil.copytree(demo_home, tmp_path / "farr-demo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FARR_HOME", raising=False)
    printed = follow(page, run_farr, monkeypatch)
    assert all(len(out.splitlines()) > 2 for line, out in printed.items() if line.startswith("sql"))
    made = {"actuary": "valuation.xlsx", "office": "farr-home/reports/latest.html"}
    assert Path(made[page.stem]).exists()
