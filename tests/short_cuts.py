"""Make a small home's runs quick enough for hundreds of them.

What decides and publishes is Farr's own. Dagster is left out, the views and pages are not drawn,
and a computation is done once for each value of its arguments.
"""

import hashlib
import json
import pickle
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import fields, is_dataclass, replace
from functools import cache, wraps
from importlib import import_module
from unittest.mock import patch

import numpy as np
import polars as pl
from typer.main import get_command

from farr.assets.product import WARNING
from farr.assets.publishing.registry import jobs
from farr.assets.publishing.results import ensure_result
from farr.assets.publishing.steps import assess, run_product
from farr.assets.settings.plan import Plan
from farr.models.errors import FarrError
from farr.orchestration.runtime.runs import Outcome
from farr.warehouse.store.ledger import Ledger

REMEMBERED = (
    "farr.assets.forecasting.fits.cut_window",
    "farr.assets.forecasting.fits.fit_window",
    "farr.assets.forecasting.parts.fit_division",
    "farr.assets.forecasting.sets.equivalent_long_term_rates",
    "farr.assets.forecasting.pension_tables.pension_tables",
    "farr.assets.forecasting.pension_tables.pension_age_table",
    "farr.assets.products.both_sexes.pension_tables",
    "farr.assets.products.five_year_tables.tables_by_groups",
    "farr.assets.products.standardised_rates.standardised_rates",
    "farr.assets.products.standardised_rates.standardised_ratios",
    "farr.assets.products.running_year.running_estimate",
    "farr.assets.validation.life_tables._improvement_frame",
    "farr.assets.validation.life_tables._cohort_frame",
    "farr.models.published.life_tables.tables_by_groups",
    "farr.models.weekly.extension.extend",
)
_known = {}


def _plain(value):
    """Without what an object has cached on itself."""
    if is_dataclass(value) and not isinstance(value, type):
        return [type(value).__name__, *(_plain(getattr(value, f.name)) for f in fields(value))]
    if isinstance(value, dict):
        return sorted((str(key), _plain(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha1(np.ascontiguousarray(value)).hexdigest()
    if isinstance(value, pl.DataFrame):
        return value.columns, _plain(value.hash_rows().to_numpy())
    return getattr(value, "__qualname__", value)


def _remembering(function):
    def remembered(*arguments, **options):
        key = hashlib.sha1(repr(_plain([function, arguments, options])).encode()).digest()
        if key not in _known:
            _known[key] = pickle.dumps(function(*arguments, **options))
        return pickle.loads(_known[key])

    return remembered


def _ensure_remembering(product, ledger, key, recipe):
    """Farr's id still decides whether a result is made. Making it is a copy, if the same code has
    made one from files with the same checksums."""
    sources = {
        name: (stored.keys.get("set_id"), stored.keys.get("population"), stored.facts["files"])
        for name, stored in recipe.inputs.items()
    }
    same = json.dumps([product.name, product.code, sources, recipe.settings], sort_keys=True)

    @wraps(product.make)
    def make(recipe, draft, ledger):
        if same not in _known:
            product.make(recipe, draft, ledger)
            _known[same] = (
                dict(draft.facts),
                {f.name: f.read_bytes() for f in draft.folder.iterdir()},
            )
        draft.facts = dict(_known[same][0])
        for name, content in _known[same][1].items():
            (draft.folder / name).write_bytes(content)

    return ensure_result(replace(product, make=make), ledger, key, recipe)


class DirectExecutor:
    def __init__(self, home, _):
        self.home = home

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def expect_validations(self, _):
        pass

    def installed_steps(self):
        return []

    def look_at(self, ledger, plan, step):
        found = assess(ledger, plan, [step])
        return found, list(dict.fromkeys(status.task for status in found if status.task))

    def run(self, tasks, resource):
        plan = Plan.model_validate_json(resource["plan"])
        for task in tasks:
            try:
                steps = (
                    run_product(p, Ledger.read(self.home), plan, task) for p in jobs()[task.job]
                )
                shown = [event.metadata for step in steps for event in step]
                yield Outcome(
                    task, None, tuple(about[WARNING] for about in shown if WARNING in about)
                )
            except FarrError as error:
                yield Outcome(task, str(error))


@contextmanager
def short_cuts(views=False, pages=False):
    """With `views`, SQL works. With `pages`, the report and the briefings are written too."""
    from farr.quality import validation

    import_module("farr.orchestration.definitions")  # before it could import a stand-in

    validate = _remembering(validation.validate)

    def validate_without_pages(code, table, remarks, previous, docs, waived):
        docs.mkdir()
        (docs / "index.html").touch()
        return validate(code, table, remarks, previous, None, waived)

    def blank_briefing(_, __, folder, ___):
        for name in ("briefing.html", "tables.xlsx"):
            (folder / name).touch()

    def no_views(connection, *_):
        connection.execute("CREATE TABLE left_out (x INTEGER)")

    replaced = {
        "farr.orchestration.pipeline.Executor": DirectExecutor,
        "farr.orchestration.pipeline.prepare_instance": lambda *_: None,
        "farr.orchestration.commands.terminal.summary": lambda *_: ((), ()),
        "farr.quality.validation.validate": validate_without_pages,
        "farr.assets.schemes.schemes.SchemeResult.write": lambda *_, **__: None,
        "farr.assets.schemes.quotes.Comparison.write": lambda *_: None,
        "farr.orchestration.runtime.instance.open_instance": nullcontext,
        "farr.assets.defs.approvals.record_approvals": lambda *_: None,
        "os.fsync": lambda _: None,
    }
    if not pages:
        replaced["farr.warehouse.exports.report.write_reports"] = lambda _, path: path.touch()
        replaced["farr.assets.products.briefings._write"] = blank_briefing
    if not views:
        replaced["farr.assets.publishing.results.ensure_result"] = _ensure_remembering
        replaced["typer.main.get_command"] = cache(get_command)
        replaced["farr.warehouse.catalogue.build.create_views"] = no_views
    for name in REMEMBERED:
        module, _, function = name.rpartition(".")
        replaced[name] = _remembering(getattr(import_module(module), function))
    with ExitStack() as patches:
        for name, replacement in replaced.items():
            patches.enter_context(patch(name, replacement))
        yield
