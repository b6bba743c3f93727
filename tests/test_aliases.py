"""Import paths of the releases. Each list was made from its release, and is never made again."""

from importlib import import_module
from pathlib import Path

import pytest

from farr.aliases import MOVED

NEEDS_AN_EXTRA = {"farr.orchestration.cluster": "dagster_dask"}


@pytest.mark.parametrize("listed", ["released-names.txt", "released-names-format-2.txt"])
@pytest.mark.slow
def test_every_public_name_of_a_release_still_imports(listed):
    lost = []
    for module, *names in map(str.split, (Path(__file__).parent / listed).read_text().splitlines()):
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
