"""The one table of old import paths. Programs and stored fits that name them keep working.

A key is an old module, or `module:name` for one name. Its value is where that is now, written the
same way; a name that only moved needs no `:name` there.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any


def _moved(old: str, new: str, names: str) -> dict[str, str]:
    """Modules that went from one folder to another, or, if `old` ends in ':', names in a module."""
    if old.endswith(":"):
        return {f"farr.{old}{name}": f"farr.{new}" for name in names.split()}
    return {f"farr.{old}.{name}": f"farr.{new}.{name}" for name in names.split()}


MOVED = {
    **_moved("assets", "assets.settings", "plan values parts saved_bases"),
    "farr.assets.basis_settings": "farr.assets.settings.bases",
    "farr.assets.scheme_settings": "farr.assets.settings.schemes",
    **_moved("assets", "assets.defs", "by_model charts context marks metadata"),
    **_moved("assets", "assets.defs", "evaluation forecasts ingestion model_risk pensions"),
    **_moved("assets", "assets.defs", "publication weekly"),
    "farr.assets.schemes:scheme_valuations": "farr.assets.defs.schemes",
    "farr.assets.staleness": "farr.assets.publishing.staleness",
    "farr.assets.recipes": "farr.assets.forecasting",
    **_moved("assets.recipes", "assets.schemes", "bases basis_comparison basis_exports experience"),
    **_moved("assets.recipes", "assets.schemes", "payment_terms scheme_assumptions scheme_inputs"),
    **_moved("assets.recipes", "assets.schemes", "scheme_totals schemes valuations"),
    **_moved("assets.recipes", "assets.forecasting", "fits sets parts pension_tables versions"),
    **_moved(
        "assets.recipes", "assets.products", "backtests changes comparisons model_risk searches"
    ),
    **_moved("assets.recipes", "assets.products", "running_year own_suites summed_nations"),
    **_moved("assets.recipes", "assets.products", "validation releases"),
    **_moved("assets.recipes", "assets.publishing", "audit repair"),
    **_moved("orchestration", "orchestration.runtime", "allocator cluster daemon dagster_files"),
    **_moved("orchestration", "orchestration.runtime", "execution head_start instance launcher"),
    **_moved("orchestration", "orchestration.runtime", "pooling recovery runs server sqlite turns"),
    **_moved("orchestration", "orchestration.runtime", "workers"),
    **_moved("orchestration", "orchestration.service", "alerts automation downloads downstream"),
    **_moved("orchestration", "orchestration.service", "drop_folder live refreshes"),
    "farr.assets.forecasting.pension_tables:Forecast": (
        "farr.assets.forecasting.pension_tables:ForecastPlan"
    ),
    **{
        f"farr.orchestration.commands.valuation:{name}": "farr.orchestration.commands.payment_flags"
        for name in ("Curve", "Basis", "Timing", "Frequency", "Escalation")
    },
    "farr.models.official.table:Series": "farr.models.official.table:OfficialSeries",
    "farr.models.pooled.pool:Series": "farr.models.pooled.pool:ExpectancySeries",
    "farr.models.pooled.departures:LUCK_KEPT": "farr.models.pooled.departures:JUMP_OFF_PERSISTENCE",
    "farr.models.pooled.schedules:BUMP_WANDER": "farr.models.pooled.schedules:BASIS_WANDER",
    "farr.warehouse.sources.records.layout:Layout": (
        "farr.warehouse.sources.records.layout:RecordLayout"
    ),
    "farr.warehouse.sources.bases.series:Series": "farr.warehouse.sources.bases.series:RateSeries",
    "farr.warehouse.sources.members.amounts": "farr.warehouse.sources.records.amounts",
    "farr.warehouse.sources.members.dates": "farr.warehouse.sources.records.dates",
    "farr.warehouse.sources.members.columns": "farr.warehouse.sources.members.steps",
    "farr.warehouse.sources.members.files": "farr.warehouse.sources.members.steps",
    "farr.warehouse.sources.members.rows": "farr.warehouse.sources.members.steps",
    "farr.warehouse.sources.members.reading:Column": "farr.warehouse.sources.members.steps",
    "farr.assets.forecasts:ALL_LIFE_TABLES": "farr.assets.defs.evaluation",
    "farr.orchestration.instance:OWNER_TAG": "farr.orchestration.runtime.recovery",
    "farr.orchestration.instance:held_open": "farr.orchestration.runtime.sqlite",
    "farr.warehouse.audit": "farr.assets.publishing.audit",
    "farr.warehouse.notebook": "farr",
    "farr.warehouse.status": "farr.assets.publishing.staleness",
    "farr.warehouse.products.backtests": "farr.assets.products.backtests",
    "farr.warehouse.products.changes": "farr.assets.products.changes",
    "farr.warehouse.products.comparisons": "farr.assets.products.comparisons",
    "farr.warehouse.products.pension_tables": "farr.assets.forecasting.pension_tables",
    "farr.warehouse.products.searches": "farr.assets.products.searches",
    "farr.warehouse.products.valuations": "farr.assets.schemes.valuations",
    "farr.warehouse.products.fits:attempt_fit": "farr.assets.forecasting.fits",
    "farr.warehouse.products.fits:ensure_fit": "farr.assets.forecasting.fits",
    "farr.warehouse.products.fits:fit_anew": "farr.assets.forecasting.fits",
    "farr.warehouse.products.fits:one_thread": "farr.assets.forecasting.fits",
    "farr.warehouse.products.sets:ensure_paths": "farr.assets.forecasting.sets",
    "farr.warehouse.products.sets:ensure_set": "farr.assets.forecasting.sets",
    "farr.warehouse.products.sets:load_scenarios": "farr.assets.forecasting.sets",
    "farr.warehouse.products.sets:simulate": "farr.assets.forecasting.sets",
    "farr.warehouse.sources.counts.age_labels": "farr.warehouse.sources.vocabulary.ages",
    "farr.warehouse.sources.counts.year_labels": "farr.warehouse.sources.vocabulary.years",
    "farr.warehouse.sources.counts.labels": "farr.warehouse.sources.vocabulary.labels",
    "farr.warehouse.sources.counts.names": "farr.warehouse.sources.vocabulary.codes",
    "farr.warehouse.sources.counts.vocabulary": "farr.warehouse.sources.vocabulary.words",
    "farr.warehouse.sources.official.territories": "farr.warehouse.sources.vocabulary.territories",
    "farr.warehouse.sources.sexes": "farr.warehouse.sources.vocabulary.sexes",
    "farr.warehouse.sources.hmd.agreement": "farr.warehouse.sources.counts.agreement",
    "farr.warehouse.sources.hmd.cells": "farr.warehouse.sources.counts.cells",
    "farr.warehouse.sources.hmd.direct": "farr.warehouse.sources.counts.direct",
    "farr.warehouse.sources.hmd.drop": "farr.warehouse.sources.counts.drop",
    "farr.warehouse.sources.hmd.labels": "farr.warehouse.sources.vocabulary.labels",
    "farr.warehouse.sources.hmd.layout": "farr.warehouse.sources.counts.layout",
    "farr.warehouse.sources.hmd.pooled": "farr.warehouse.sources.counts.pooled",
    "farr.warehouse.sources.hmd.population": "farr.warehouse.sources.counts.population",
    "farr.warehouse.sources.hmd.release": "farr.warehouse.sources.counts.release",
    "farr.warehouse.sources.hmd.survey": "farr.warehouse.sources.counts.survey",
    "farr.warehouse.sources.hmd.tables": "farr.warehouse.sources.counts.tables",
    "farr.warehouse.sources.hmd.open_ages": "farr.warehouse.sources.counts.single_ages",
    "farr.warehouse.sources.hmd:PopulationReading": "farr.warehouse.sources.counts",
    "farr.warehouse.sources.hmd:Release": "farr.warehouse.sources.counts",
    "farr.warehouse.sources.hmd:drop_signature": "farr.warehouse.sources.counts",
    "farr.warehouse.sources.hmd:read_hmd": "farr.warehouse.sources.counts",
    "farr.warehouse.sources.hmd:scan_release": "farr.warehouse.sources.counts",
    "farr.warehouse.sources.hmd.countries:code_for": "farr.warehouse.sources.vocabulary.codes",
    "farr.warehouse.sources.hmd.file_names:hmd_file_code": (
        "farr.warehouse.sources.vocabulary.codes"
    ),
    "farr.warehouse.sources.hmd.labels:parse_age": "farr.warehouse.sources.vocabulary.ages",
    "farr.warehouse.sources.hmd.labels:parse_year": "farr.warehouse.sources.vocabulary.years",
    "farr.warehouse.sources.hmd.survey:UNNAMED": "farr.warehouse.sources.counts.pairing",
}


def _forwarding(old: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which imports the new place only when it is asked for."""

    def forward(name: str) -> Any:
        if f"{old}.{name}" in MOVED:
            return import_module(f"{old}.{name}")
        whole = None if name.startswith("__") else MOVED.get(old)
        if (new := MOVED.get(f"{old}:{name}", whole)) is None:
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        module, _, renamed = new.partition(":")
        return getattr(import_module(module), renamed or name)

    return forward


class _SourceWithAliases(SourceFileLoader):
    """A module that is still there, less some names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", _forwarding(module.__name__))


class _Aliases(Loader):
    """Finds the modules in the table, and loads those whose file is gone."""

    def __init__(self) -> None:
        self.folders = {old.rpartition(".")[0] for old in MOVED if ":" not in old} & MOVED.keys()
        self.split = {old.partition(":")[0] for old in MOVED if ":" in old} | self.folders

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MOVED and name not in self.split:
            return None
        if (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _SourceWithAliases(name, spec.origin)
            return spec
        return ModuleSpec(name, self, is_package=name in self.folders)

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in self.split:
            vars(module)["__getattr__"] = _forwarding(module.__name__)
        else:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.insert(0, _Aliases())
