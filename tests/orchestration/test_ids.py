"""An id covers all the code that makes a result, and nothing else."""

import ast
import os
import sys
import threading
from collections import defaultdict
from dataclasses import replace

import pytest
from sequences import Inputs, farr, write_release, write_weekly
from short_cuts import DirectExecutor

from farr.assets.forecasting.versions import fit_version, recipe_version, set_version
from farr.assets.publishing import registry
from farr.models.official.synthetic import synthetic_projection
from farr.warehouse.store.code_versions import closure, code_version, is_bookkeeping, source_of


def test_comments_docstrings_and_layout_are_no_part_of_a_digest(edit):
    before = code_version(module := "farr.models.life_tables.period")
    edit(module, lambda text: '"""Other words."""\n# A remark.\n' + ast.unparse(ast.parse(text)))
    assert code_version(module) == before
    edit(module, lambda text: text.replace(" - ", " + "))
    assert code_version(module) != before


def test_a_comment_or_a_version_number_makes_nothing_stale(published, edit, monkeypatch):
    for module in ("farr.models.errors", "farr.warehouse.products.observations"):
        edit(module, lambda text: f"{text}\n# A remark.\n")
    for module in list(sys.modules.values()):
        if "FARR_VERSION" in vars(module):
            monkeypatch.setattr(module, "FARR_VERSION", "99.0")
    published.farr("status", "--check")


@pytest.mark.parametrize(
    ("module", "stale"),
    [
        ("warehouse.products.observations", "lee_carter"),
        ("quality.rules", "data"),
        ("warehouse.store.path_file", "lee_carter"),
    ],
)
def test_an_edit_to_what_loads_judges_or_rounds_the_data_makes_results_stale(
    published, edit, module, stale
):
    edit(f"farr.{module}")
    assert ("SYNTH_NORTH", stale, "stale") in [
        tuple(row.values())[:3] for row in published.json("status")
    ]


@pytest.mark.slow
def test_every_module_that_runs_while_a_result_is_made_is_in_its_id(tmp_path, monkeypatch):
    """Functions of a module count for the innermost function that makes a stored result."""
    import sequences

    from farr.assets.forecasting import fits, parts, pension_tables, sets
    from farr.assets.products import official_projections, releases, weekly_deaths
    from farr.assets.validation import life_tables, office_tables, summed_nations, verdicts
    from farr.models.registry import model_module
    from farr.warehouse.store import code_versions

    made_by = {}
    real = code_versions.content_id

    def roots(version):
        """The modules whose digests go into a version."""
        code_version.cache_clear()
        with monkeypatch.context() as patch:
            patch.setattr(
                code_versions,
                "content_id",
                lambda digests: made_by.setdefault("last", digests) and real(digests),
            )
            made_by.clear()
            version()
        return set(made_by["last"])

    fitted = roots(lambda: fit_version("ensemble", {}))
    assert model_module("ensemble") in fitted
    forecast = fitted | roots(set_version) | roots(lambda: recipe_version("parts"))
    covered = {
        releases.write_counts: set(closure(releases.__name__)),
        weekly_deaths.take_weekly: set(closure(weekly_deaths.__name__)),
        official_projections.ingest_official: set(closure(official_projections.__name__)),
        verdicts.write_verdict: roots(verdicts.validation_version),
        summed_nations.publish_sum: set(closure(summed_nations.__name__)),
        life_tables.ensure_life_tables: roots(life_tables.life_tables_version),
        office_tables.ensure_office_tables: set(closure(office_tables.__name__)),
        fits.ensure_fit: fitted,
        parts.ensure_division: roots(lambda: recipe_version("parts")),
        sets.ensure_set: forecast,
        pension_tables.make_tables: forecast,
        pension_tables._write_table: forecast,
    }
    for product in registry.products().values():
        if product.make:  # its inputs' ids cover the code of the forecast that it reads
            reads = forecast if registry.follows(product, "fits") else set()
            covered[product.make] = roots(lambda own=product: own.code) | reads
    for name in ("backtests", "office_record"):  # their recipes hold the version of the fit
        covered[registry.products()[name].make] |= fitted
    makers, called, local = {f.__code__: f for f in covered}, defaultdict(set), threading.local()

    def trace(frame, event, _):
        stack = vars(local).setdefault("stack", [])
        if event == "call":
            if frame.f_code.co_name == "<module>" or frame.f_code in makers:
                stack.append((frame, makers.get(frame.f_code)))
            if (
                stack
                and stack[-1][1]
                and (name := frame.f_globals.get("__name__", "")).startswith("farr.")
            ):
                called[stack[-1][1]].add(name)
        elif event == "return" and stack and stack[-1][0] is frame:
            stack.pop()

    inputs = Inputs(record=True)
    inputs.write(tmp_path, 'backtest.origins = "2013:2013"\n')
    synthetic_projection(
        {c: replace(d, population=c) for c, d in sequences.populations().items()}
    ).write_csv(tmp_path / "official.csv")
    given = (
        "--hmd",
        write_release(0, tmp_path / "hmd"),
        "--weekly",
        write_weekly(0, tmp_path / "w.csv"),
    )
    monkeypatch.setattr("farr.orchestration.pipeline.Executor", DirectExecutor)
    monkeypatch.setattr("farr.orchestration.pipeline.Pipeline.publish", lambda *_, **__: None)
    monkeypatch.setattr("farr.orchestration.commands.terminal.summary", lambda *_: ((), ()))
    monkeypatch.setattr("farr.orchestration.pipeline.prepare_instance", lambda *_: None)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    threading.setprofile(trace)
    sys.setprofile(trace)
    try:
        status, printed = farr(tmp_path, "run", *given)
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    assert status == 0, printed
    assert len(called) >= 16
    missed = {
        f"{maker.__module__}.{maker.__name__}": sorted(left)
        for maker, modules in called.items()
        if (left := {m for m in modules - covered[maker] if not is_bookkeeping(m) and source_of(m)})
    }
    assert missed == {}
