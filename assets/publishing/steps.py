"""The steps of a refresh: what is due in each, and how one of its runs is carried out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...warehouse.products.arrivals import CHOSEN, DROPPED, LOOSE, NAMED
from ...warehouse.store.ledger import Ledger
from ..product import Event, Key, Product, Source, Status, Step, Task
from ..products.releases import SOURCE as RELEASE
from ..settings.plan import Plan
from ..validation.gate import readiness
from .publication import CATALOGUE, REPORT
from .registry import follows, jobs, products
from .results import judge_result, run_results


def _judge(made: Sequence[Product], ledger: Ledger, plan: Plan) -> Iterator[Status]:
    is_ready = readiness(ledger, plan)
    for product in made:
        judge = partial(judge_result, product) if product.recipe else product.judge
        if judge is None:
            continue
        needs_data = product.per != "home" and follows(product, "observations")
        for key in product.targets(ledger, plan):
            if needs_data and not is_ready(key["population"]):
                continue
            if found := judge(ledger, plan, key):
                task = product.task(key)
                yield replace(found, task=found.task and task, maker=task)


def step_of(job: str) -> Step:
    made = jobs()[job]
    own = [product for product in made if product.job == job]
    return Step(own[0].title, partial(_judge, own), made)


def publication_steps() -> list[Step]:
    return [step_of(products()[name].job) for name in (REPORT, CATALOGUE)]


def result_steps() -> list[Step]:
    """All that a refresh does between taking in what has arrived and publishing."""
    return [
        step_of(job)
        for job, made in jobs().items()
        if not any(product.on_request or product.name == CATALOGUE for product in made)
    ]


def sources() -> list[Source]:
    """The release comes first, since weekly deaths are matched with its populations."""
    found = [product.source for product in products().values() if product.source]
    return sorted(found, key=lambda source: source is not RELEASE)


def source_steps(
    settings: Plan, arrivals: Sequence[Path] = (), drop: Path | None = None
) -> list[Step]:
    """To read what the settings name, and after it what has arrived.

    The `drop` folder itself stands for the loose HMD files in it.
    """
    inputs = [(source, getattr(settings, source.setting, None), NAMED) for source in sources()]
    named = {path for _, path, _ in inputs}
    for path in (path for path in arrivals if path not in named):
        source = (
            RELEASE
            if path == drop
            else next((s for s in sources() if s.claims(path, settings)), RELEASE)
        )
        inputs.append(
            (source, path, LOOSE if path == drop else DROPPED if path.parent == drop else NAMED)
        )
    return [source.step(path, how) for source, path, how in dict.fromkeys(inputs) if path]


def assess(ledger: Ledger, plan: Plan, steps: Iterable[Step] | None = None) -> list[Status]:
    """The state of all that the plan asks of these steps."""
    chosen = result_steps() if steps is None else steps
    return [status for step in chosen for status in step.judge(ledger, plan)]


def _keys(product: Product, ledger: Ledger, plan: Plan, task: Task) -> list[Key]:
    """A run that is launched by hand may be for a population or model that the settings lack."""
    if task.population and product.per != "home":
        changes = {"populations": (task.population,)}
        if product.per == "forecast" and task.only and task.only not in plan.all_models:
            changes["summary_models"] = (task.only,)
        plan = plan.model_copy(update=changes)
    tasks = ((key, product.task(key)) for key in product.targets(ledger, plan))
    own = [(key, made) for key, made in tasks if made.population == task.population]
    return [key for key, made in own if task.only is None or made.only in (None, task.only)]


def run_product(product: Product, ledger: Ledger, plan: Plan, task: Task) -> Iterable[Event]:
    """Make one product's part of a task. Dagster's assets do no more than this."""
    if product.run is None:
        return run_results(product, ledger, plan, _keys(product, ledger, plan, task))
    if product.source:
        key = {"source": str(task.source), "how": task.only or CHOSEN} if task.source else {}
    else:
        key = {"population": task.population, "model": product.per == "forecast" and task.only}
    return product.run(ledger, plan, {name: value for name, value in key.items() if value})


def obstacles(found: Sequence[Status]) -> list[Status]:
    """What no run can mend."""
    return [s for s in found if s.task is None and s.state in ("held back", "withheld", "missing")]


def is_asked_for(plan: Plan, population: str | None) -> bool:
    """A fault in a population that is only a reference fails no refresh."""
    return not (population and plan.populations) or population in plan.populations
