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


_HELD_ASSETS = "by_model evaluation forecasts ingestion model_risk pensions publication weekly"
MOVED = {
    **_moved("assets", "assets.settings", "plan values parts saved_bases"),
    "farr.assets.basis_settings": "farr.assets.settings.bases",
    "farr.assets.scheme_settings": "farr.assets.settings.schemes",
    **_moved("assets", "assets.defs", "charts context marks metadata"),
    **{f"farr.assets.{name}": "farr.orchestration.released" for name in _HELD_ASSETS.split()},
    "farr.assets.schemes:scheme_valuations": "farr.orchestration.released",
    "farr.assets.staleness": "farr.assets.publishing.staleness",
    "farr.assets.recipes": "farr.assets.forecasting",
    **_moved("assets.recipes", "assets.schemes", "bases basis_comparison basis_exports experience"),
    **_moved("assets.recipes", "assets.schemes", "payment_terms scheme_assumptions scheme_inputs"),
    **_moved("assets.recipes", "assets.schemes", "scheme_totals schemes valuations"),
    **_moved("assets.recipes", "assets.forecasting", "fits sets parts pension_tables versions"),
    **_moved(
        "assets.recipes", "assets.products", "backtests changes comparisons model_risk searches"
    ),
    **_moved("assets.recipes", "assets.products", "running_year releases"),
    **_moved("assets.recipes", "assets.validation", "own_suites summed_nations"),
    "farr.assets.recipes.validation": "farr.assets.validation.gate",
    **_moved("warehouse.products", "assets.validation", "life_tables office_tables"),
    **_moved("assets.recipes", "assets.publishing", "audit repair"),
    **_moved("orchestration", "orchestration.runtime", "allocator cluster daemon dagster_files"),
    **_moved("orchestration", "orchestration.runtime", "execution head_start instance launcher"),
    **_moved("orchestration", "orchestration.runtime", "pooling recovery runs server sqlite turns"),
    **_moved("orchestration", "orchestration.runtime", "workers"),
    "farr.orchestration.runtime.turns:standing_aside": (
        "farr.orchestration.runtime.turns:turn_released"
    ),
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
    "farr.models.state_space.age_groups:Series": "farr.models.state_space.age_groups:LogRates",
    "farr.models.weekly.running:UNSETTLED_WEEKS": "farr.models.weekly.series",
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
    "farr.orchestration.runtime.instance:OWNER_TAG": "farr.orchestration.runtime.recovery",
    "farr.orchestration.runtime.instance:held_open": "farr.orchestration.runtime.sqlite",
    **_moved(
        "assets.publishing.staleness:",
        "assets.product",
        "State Task Status Step Source result_status",
    ),
    **_moved("assets.publishing.staleness:", "assets.publishing.steps", "source_steps assess"),
    **_moved("assets.publishing.staleness:", "assets.publishing.publication", "statuses"),
    **_moved("assets.publishing.staleness:", "assets.products.pension_tables", "forecast_status"),
    **_moved(
        "assets.publishing.staleness:", "assets.released", "RELEASE OFFICIAL WEEKLY SOURCES STEPS"
    ),
    **_moved(
        "assets.publishing.staleness:",
        "assets.released",
        "VALIDATE NATIONS OFFICE_TABLES VALIDATION",
    ),
    **_moved(
        "assets.publishing.staleness:",
        "assets.released",
        "FORECAST PARTS RUNNING_YEAR SCHEMES SEARCH",
    ),
    **_moved(
        "assets.publishing.staleness:",
        "assets.released",
        "SENSITIVITIES BACKTEST RANK REPORT VIEWS PUBLICATION",
    ),
    **_moved("assets.publishing.repair:", "assets.released", "REMAKES"),
    **_moved("assets.defs.marks:", "orchestration.released", "SETTINGS observe_for_step"),
    **_moved("assets.defs.metadata:", "orchestration.released", "nothing advice"),
    **_moved("assets.defs.metadata:", "assets.product", "WARNING"),
    **_moved(
        "assets.products.backtests:",
        "assets.released",
        "publish_backtest confidence_set_is_stale publish_confidence_set",
    ),
    **_moved("assets.products.changes:", "assets.released", "change_is_published publish_change"),
    **_moved(
        "assets.products.comparisons:",
        "assets.released",
        "comparison_is_published publish_comparison",
    ),
    **_moved(
        "assets.products.model_risk:",
        "assets.released",
        "headline_to_vary sensitivity_slot wanted_sensitivities publish_sensitivities",
    ),
    **_moved(
        "assets.products.running_year:",
        "assets.released",
        "wanted_running_year publish_running_year",
    ),
    **_moved("assets.products.searches:", "assets.released", "publish_search"),
    **_moved("assets.products.searches:", "warehouse.products.specs", "SearchMethod"),
    **_moved(
        "assets.schemes.scheme_totals:",
        "assets.released",
        "scheme_version NamedScheme publish_scheme",
    ),
    **_moved("orchestration.jobs:", "orchestration.released", "ASSETS SELECTIONS"),
    **_moved("orchestration.jobs:", "orchestration.standalone", "standalone_job"),
    **_moved("orchestration.due:", "assets.publishing.steps", "obstacles is_asked_for"),
    **_moved("orchestration.service.automation:", "orchestration.released", "continue_refresh"),
    **_moved(
        "warehouse.products.observations:",
        "assets.validation.verdicts",
        "Verdict Validator current_verdict deserves_another_look ensure_checked",
    ),
    **_moved(
        "warehouse.products.official:",
        "assets.products.official_projections",
        "official_is_current ingest_official",
    ),
    **_moved("warehouse.products.releases:", "assets.products.releases", "ingest_release"),
    **_moved(
        "warehouse.products.reports:",
        "assets.publishing.publication",
        "report_version report_is_published publish_report",
    ),
    **_moved(
        "warehouse.products.weekly:",
        "assets.products.weekly_deaths",
        "weekly_is_stored weekly_is_newest ingest_weekly",
    ),
    **_moved(
        "warehouse.products.weekly:",
        "assets.validation.provisional_years",
        "RULES weekly_version with_provisional_years",
    ),
    "farr.assets.publishing.repair:S": "farr.assets.settings.values:Item",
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
    "farr.warehouse.sources.counts.layout:Layout": (
        "farr.warehouse.sources.counts.layout:TableLayout"
    ),
    **{
        f"farr.warehouse.sources.counts.{old}": f"farr.warehouse.sources.{new}"
        for old, new in (
            ("tables:GZIP_MARK", "archive"),
            ("tables:gunzip", "archive:unpacked"),
            ("vocabulary:SEXES", "vocabulary.sexes:SEX_LABELS"),
            ("schedules:unstated", "counts.unknowns"),
            ("single_ages:T", "counts.accounts"),
        )
    },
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
