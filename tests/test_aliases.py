"""Import paths of Farr 0.1. The list was made from that release, and is never made again."""

from importlib import import_module
from pathlib import Path

import pytest

from farr.aliases import MOVED

RELEASED = (Path(__file__).parent / "released-names.txt").read_text().splitlines()
NEEDS_AN_EXTRA = {"farr.orchestration.cluster": "dagster_dask"}


def test_every_public_name_of_the_first_release_still_imports():
    lost = []
    for module, *names in map(str.split, RELEASED):
        if module in NEEDS_AN_EXTRA:
            pytest.importorskip(NEEDS_AN_EXTRA[module])
        found = import_module(module)
        lost += [f"{module}:{name}" for name in names if not hasattr(found, name)]
    assert lost == []


def test_an_old_path_gives_the_very_thing_that_moved():
    from farr.assets.recipes import audit, sets
    from farr.warehouse import audit as old_audit
    from farr.warehouse.products.sets import load_scenarios

    assert old_audit is audit and load_scenarios is sets.load_scenarios
    with pytest.raises(ImportError):
        from farr.warehouse.products.sets import never_there  # noqa: F401


def test_every_alias_leads_somewhere():
    for old in MOVED:
        module, _, name = old.partition(":")
        assert hasattr(import_module(module), name or "__name__")
