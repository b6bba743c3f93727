"""Rules on imports that import-linter cannot state."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from farr.aliases import MOVED

ROOT = Path(__file__).parents[1]
FOLDERS = ("api", "assets", "models", "orchestration", "quality", "warehouse")


@pytest.fixture(scope="module")
def imports():
    """Of each module, wherever in it they stand."""
    files = {
        ".".join(("farr", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(
            ".__init__"
        ): path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
    }
    found = {module: set() for module in files}
    for module, path in files.items():
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parent = resolve_name("." * node.level + (node.module or ""), package)
                inner = (f"{parent}.{alias.name}" for alias in node.names)
                found[module] |= {name if name in files else parent for name in inner}
    return found


def test_no_import_is_part_of_a_cycle(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))


def test_only_the_runtime_uses_a_private_part_of_dagster(imports):
    users = {
        m
        for m, names in imports.items()
        if any(n.startswith("dagster") and "._" in n for n in names)
    }
    assert {module.rpartition(".")[0] for module in users} == {"farr.orchestration.runtime"}


def test_of_the_assets_only_the_definitions_import_dagster(imports):
    users = {
        m for m, names in imports.items() if m.startswith("farr.assets") and "dagster" in names
    }
    assert {module.rpartition(".")[0] for module in users} == {"farr.assets.defs"}


def test_farr_does_not_use_its_own_old_paths(imports):
    """An id follows imports by their files, and an old path has none."""
    old = {name for name in MOVED if ":" not in name}
    assert {module: names & old for module, names in imports.items() if names & old} == {}
