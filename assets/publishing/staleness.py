"""What is out of date, why, and which run would mend it.

`assess` is the one judge: the schedule, the sensors, `farr run` and `farr status` all ask it. To
join the refresh, a product adds a `Step` to `STEPS` and an input adds a `Source` to `SOURCES`.
Each names a job in `orchestration/jobs.py`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from ...models.errors import FarrError
from ...warehouse.catalogue.build import is_current, is_damaged
from ...warehouse.products.life_tables import data_are_current
from ...warehouse.products.observations import current_verdict, deserves_another_look, why_held_back
from ...warehouse.products.office_tables import office_tables
from ...warehouse.products.official import official_is_current
from ...warehouse.products.parts import parts_in_use
from ...warehouse.products.releases import candidates
from ...warehouse.products.reports import latest_is_damaged, latest_report, report_is_published
from ...warehouse.products.sets import set_spec
from ...warehouse.products.specs import BASE, FitSpec, PartFitSpec, data_digests
from ...warehouse.products.weekly import weekly_is_stored
from ...warehouse.sources.weekly import is_weekly
from ...warehouse.store.artefact import Artefact
from ...warehouse.store.damage import Damage, find_damage
from ...warehouse.store.ledger import Ledger, slot
from ...warehouse.store.proposals import PROPOSED, as_if_approved
from ...warehouse.store.spares import DamageError
from ..forecasting.pension_tables import ForecastPlan, is_published
from ..forecasting.versions import made_by_other_code
from ..products.backtests import confidence_set_is_stale
from ..products.changes import change_is_published
from ..products.comparisons import comparison_is_published
from ..products.model_risk import headline_to_vary, sensitivity_slot, wanted_sensitivities
from ..products.own_suites import awaits_own_suites, suites_version
from ..products.releases import release_is_stored
from ..products.running_year import wanted_running_year
from ..products.summed_nations import summed_nations, wanted_sum
from ..settings.parts import find_parts
from ..settings.plan import Plan

State = Literal["current", "stale", "held back", "withheld", "missing", "candidate", "damaged"]
_ANY = "any"
_NOT_RUN = "The settings ask for it; run `farr run`."


@dataclass(frozen=True)
class Task:
    """One run of a job."""

    job: str
    population: str | None = None
    only: str | None = None
    """The model or search method."""
    source: Path | None = None
    """What an ingest job reads."""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.population, self.only))) or self.job


@dataclass(frozen=True)
class Status:
    population: str
    item: str
    """`data`, the name of a model, or another product."""
    state: State
    reason: str
    task: Task | None = None
    """The run that is due. What is not current and has none waits for a person, or for data."""


@dataclass(frozen=True)
class Step:
    """Runs that may go side by side, once those of the steps before have ended."""

    title: str
    judge: Callable[[Ledger, Plan], Iterable[Status]]


@dataclass(frozen=True)
class Source:
    """An input that a setting names, and the job that stores it."""

    setting: str
    job: str
    title: str
    is_stored: Callable[[Ledger, Path], bool]
    claims: Callable[[Path], bool] = lambda _: False
    """Whether an entry of the drop folder is of this kind. Any other entry is a release."""

    def step(self, path: Path) -> Step:
        return Step(self.title, lambda ledger, _: [self._judge(ledger, path)])

    def _judge(self, ledger: Ledger, path: Path) -> Status:
        task = Task(self.job, source=path)
        try:
            if self.is_stored(ledger, path):
                return Status("", self.setting, "current", f"{path} is ingested.")
        except FarrError as error:
            return Status("", self.setting, "held back", str(error), task)
        return Status("", self.setting, "stale", f"{path} is waiting to be ingested.", task)


def _data_status(ledger: Ledger, plan: Plan, code: str, suites: str | None = _ANY) -> Status:
    """`suites` is the version of the user's own suites."""
    checked, task = ledger.get("checked", code), Task("validate_population", code)
    if checked is None or not data_are_current(ledger, code):
        if checked and checked == ledger.get("data", code) == current_verdict(ledger, code):
            return Status(code, "data", "stale", "The code of the life tables has changed.", task)
        return Status(code, "data", "stale", "New data are waiting to be validated.", task)
    if suites != _ANY and awaits_own_suites(checked, suites):
        return Status(code, "data", "stale", "Your own suites have changed.", task)
    if not checked.facts["passed"]:
        again = deserves_another_look(checked, plan.waive.get(code, ()))
        return Status(code, "data", "held back", why_held_back(checked), task if again else None)
    years = f"{checked.facts['first_year']}-{checked.facts['last_year']}"
    label = "Synthetic, " if checked.facts["synthetic"] else ""
    if provisional := checked.facts.get("provisional"):
        years += f" (provisional from {min(provisional)})"
    return Status(code, "data", "current", f"{label}{years}, release {checked.keys['release_id']}")


def _data(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    codes, suites = candidates(ledger), suites_version(plan.suites)
    yield from (_data_status(ledger, plan, code, suites) for code in codes)
    for code in plan.populations:
        if code not in codes and code not in plan.nations:
            known = ", ".join(codes) or "none"
            reason = f"Unknown population {code!r}. Those ingested are: {known}."
            yield Status(code, "data", "missing", reason)


def _nations(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    """Faults in the settings of parts, and the nations that are the sum of theirs."""
    try:
        if not find_parts(plan.parts, ledger):
            return
    except FarrError as error:
        yield Status("", "parts", "missing", str(error))
        return
    for code in summed_nations(ledger, plan):
        task = Task("validate_population", code, "sum")
        wanted = partial(wanted_sum, ledger, plan, code)
        yield result_status(ledger, "sum of parts", task, slot("candidate", code), wanted)


def _named(ledger: Ledger, plan: Plan) -> list[str] | None:
    """The plan's populations, or None while its parts are at fault: the pool would be wrong."""
    try:
        return plan.targets(ledger)
    except FarrError:
        return None


def ready_targets(ledger: Ledger, plan: Plan) -> list[str]:
    """The plan's populations whose newest data have passed and are published."""
    codes, named = candidates(ledger), _named(ledger, plan)
    return [
        code
        for code in (() if named is None else named or codes)
        if code in codes and _data_status(ledger, plan, code).state == "current"
    ]


def _new_data(ledger: Ledger, fit: FitSpec) -> str | None:
    if isinstance(fit, PartFitSpec):
        held = {code: ledger.get("data", code) for code in fit.division.data}
        now = {code: data.facts["digest"] for code, data in held.items() if data}
        changed = [code for code, digest in now.items() if fit.division.data[code] != digest]
        if changed:
            return f"There are new data for {', '.join(changed[:10])}."
        return _new_data(ledger, fit.nation)
    model, settings = fit.resolve()
    parts = parts_in_use(ledger) - fit.data.keys()
    now = data_digests(ledger, fit.population, model.borrows(settings), parts)
    changed = [code for code, digest in now.items() if fit.data.get(code) != digest]
    return f"There are new data for {', '.join(changed)}." if changed else None


def _why_stale(ledger: Ledger, scenario_set: Artefact) -> str | None:
    """By the set's own record, whatever the settings now are."""
    try:
        if reason := _new_data(ledger, set_spec(scenario_set).fit):
            return reason
        change = made_by_other_code(scenario_set)
    except FarrError as error:  # such as a model that is no longer installed
        return str(error)
    return change and f"{change[0].upper()}{change[1:]}."


def _shortfall(ledger: Ledger, wanted: ForecastPlan) -> str | None:
    if not is_published(ledger, wanted):
        return "The settings file asks for other settings."
    if not comparison_is_published(ledger, wanted):
        return "Its comparison with official projections is out of date."
    if not change_is_published(ledger, wanted):
        return "Its change since the forecast before is not yet explained."
    return None


def forecast_status(ledger: Ledger, code: str, model: str, wanted: ForecastPlan | None) -> Status:
    """With nothing wanted, a forecast is judged by its own record."""
    scenario_set = ledger.get("set", code, model, BASE)
    if problem := ledger.record.problems.get(slot("set", code, model, BASE)):
        still = f" Set {scenario_set.id} stays published." if scenario_set else ""
        return Status(code, model, "withheld", problem + still)
    if scenario_set is None:
        return Status(code, model, "missing", _NOT_RUN)
    if wanted is None:
        reason = _why_stale(ledger, scenario_set)
    elif reason := _shortfall(ledger, wanted):
        reason = _why_stale(ledger, scenario_set) or reason
    if reason:
        return Status(code, model, "stale", reason)
    if ledger.under(PROPOSED, code, model):
        if wanted and not wanted.sign_off:
            return Status(
                code, model, "stale", "Sign-off is off, so a run publishes the candidate."
            )
        return Status(code, model, "candidate", f"Set {scenario_set.id} waits for `farr approve`.")
    facts = scenario_set.facts
    notes = [f"Set {scenario_set.id}, from {facts['origin']}.", *facts["warnings"]]
    return Status(code, model, "current", " ".join(notes))


def _forecasts(ledger: Ledger, plan: Plan, *, of_parts: bool = False) -> Iterator[Status]:
    ready, ledger = ready_targets(ledger, plan), as_if_approved(ledger)
    parts = find_parts(plan.parts, ledger) if ready else {}
    targets = [code for code in ready if (code in parts) == of_parts]
    for model in plan.all_models:
        for code in targets:
            try:
                status = forecast_status(ledger, code, model, plan.forecast(ledger, code, model))
            except FarrError as error:  # its run fails too, which shows that on its partition
                status = Status(code, model, "withheld", str(error))
            task = Task("forecast_population_by_model", code, model)
            yield status if status.state in ("current", "candidate") else replace(status, task=task)


def result_status(
    ledger: Ledger, item: str, task: Task, name: str, wanted: Callable[[], Artefact]
) -> Status:
    """Of a product that is one artefact, in the slot `name`."""
    status, held = partial(Status, task.population or "", item), ledger.get(name)
    try:
        artefact = wanted()
    except FarrError as error:
        return status("withheld", str(error), task)
    if held is None:
        return status("missing", _NOT_RUN, task)
    if held != artefact:
        return status("stale", "Its data, settings or code have changed.", task)
    if not artefact.exists():
        return status("stale", "Its files are damaged or lost.", task)
    return status("current", f"Result {artefact.id}.")


def _office_tables(ledger: Ledger, _: Plan) -> Iterator[Status]:
    """They are made with the life tables, so only other code or damage leaves them behind."""
    for code in ready_targets(ledger, Plan()):
        if data := ledger.get("data", code):
            task, name = Task("validate_population", code), slot("office_tables", code)
            yield result_status(ledger, "office tables", task, name, partial(office_tables, data))


def _running_years(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    for code in ready_targets(ledger, plan):
        task, name = Task("estimate_running_year", code), slot("running", code)
        if wanted := wanted_running_year(ledger, code):
            yield result_status(ledger, "running year", task, name, lambda found=wanted: found)
        elif ledger.get(name):
            yield Status(code, "running year", "stale", "Its weekly deaths are withdrawn.", task)


def _sensitivities(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    if not plan.sensitivities:
        return
    ready, ledger = ready_targets(ledger, plan), as_if_approved(ledger)
    for code in ready:
        if headline := headline_to_vary(ledger, code):
            task, name = Task("vary_forecast", code), sensitivity_slot(headline)
            wanted = partial(wanted_sensitivities, headline, plan.interest[0])
            yield result_status(ledger, "sensitivities", task, name, wanted)


def _backtests(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    def judge(code: str, model: str) -> Status:
        return result_status(
            ledger,
            f"{model} backtest",
            Task("backtest_population_by_model", code, model),
            slot("backtest", code, model),
            lambda: plan.backtest_spec(ledger, code, model).artefact(ledger),
        )

    targets = ready_targets(ledger, plan) if plan.backtest.origins else []
    return (judge(code, model) for model in plan.all_models for code in targets)


def _rankings(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    for code in ready_targets(ledger, plan) if plan.backtest.origins else ():
        if confidence_set_is_stale(ledger, code):
            reason = "The backtests have changed."
            yield Status(code, "model confidence set", "stale", reason, Task("rank_models", code))


def _searches(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    targets = ready_targets(ledger, plan)
    for method in plan.search.methods:
        for code in targets:
            spec, task = (
                plan.search_spec(ledger, code, method),
                Task("search_references", code, method),
            )
            wanted = partial(spec.artefact, ledger)
            yield result_status(ledger, f"{method} search", task, spec.slot, wanted)


def _scheme_status(ledger: Ledger, plan: Plan, name: str) -> Status:
    from ..schemes.scheme_totals import NamedScheme

    named, item = NamedScheme(ledger.home, plan, name), f"scheme {name}"
    task = Task("value_scheme", only=name)
    status = result_status(ledger, item, task, named.slot, named.artefact)
    if status.state == "withheld" and plan.populations:
        code, reason = named.population, f"The {item} is not valued. {status.reason}"
        if code and code not in plan.populations:  # this run was not asked for its forecast
            return replace(status, population=code, reason=reason, task=None)
    if status.state == "current" and not named.is_shown():
        return replace(status, state="stale", reason="Its report is missing.", task=task)
    return status


def _schemes(ledger: Ledger, plan: Plan) -> Iterator[Status]:
    return (_scheme_status(ledger, plan, name) for name in plan.schemes)


def _report(ledger: Ledger, _: Plan) -> Iterator[Status]:
    if ledger.under("set") and not report_is_published(ledger):
        reason = "The results or the report's code have changed."
        yield Status("", "report", "stale", reason, Task("publish_report"))


def _views(ledger: Ledger, _: Plan) -> Iterator[Status]:
    if not is_current(ledger.home):
        yield Status("", "catalogue", "stale", "The results have changed.", Task("publish_views"))


RELEASE = Source("hmd", "ingest_release", "Reading the release", release_is_stored)
OFFICIAL = Source(
    "official", "ingest_official", "Reading official projections", official_is_current
)
WEEKLY = Source("weekly", "ingest_weekly", "Reading weekly deaths", weekly_is_stored, is_weekly)
SOURCES = (RELEASE, WEEKLY, OFFICIAL)

VALIDATE = Step("Validating", _data)
NATIONS = Step("Summing parts", _nations)
OFFICE_TABLES = Step("Making life tables", _office_tables)
FORECAST = Step("Forecasting", _forecasts)
PARTS = Step("Forecasting parts", partial(_forecasts, of_parts=True))
RUNNING_YEAR = Step("Estimating the current year", _running_years)
SCHEMES = Step("Valuing schemes", _schemes)
SENSITIVITIES = Step("Testing sensitivities", _sensitivities)
BACKTEST = Step("Backtesting", _backtests)
RANK = Step("Ranking models", _rankings)
SEARCH = Step("Searching groups", _searches)
REPORT = Step("Writing the report", _report)
VIEWS = Step("Publishing", _views)

# A refresh reads the sources, takes these steps in order, and then publishes.
VALIDATION = (VALIDATE, NATIONS, OFFICE_TABLES)
STEPS = (*VALIDATION, FORECAST, PARTS, RUNNING_YEAR, SCHEMES, SENSITIVITIES, BACKTEST, RANK)
PUBLICATION = (REPORT, VIEWS)


def source_steps(settings: Plan, arrivals: Sequence[Path] = ()) -> list[Step]:
    """To read what the settings name, and after it what has arrived, in order."""
    inputs = [(source, getattr(settings, source.setting, None)) for source in SOURCES]
    for path in arrivals:
        inputs.append((next((s for s in SOURCES if s.claims(path)), RELEASE), path))
    return [source.step(path) for source, path in dict.fromkeys(inputs) if path]


def assess(ledger: Ledger, plan: Plan, steps: Iterable[Step] = STEPS) -> list[Status]:
    """The state of all that the plan asks of these steps."""
    return [status for step in steps for status in step.judge(ledger, plan)]


def statuses(ledger: Ledger, forecasts: Sequence[ForecastPlan] = ()) -> Iterator[Status]:
    """The data, and every forecast that was ever made or tried. `forecasts` are also wanted."""
    ledger = as_if_approved(ledger)
    wanted = {forecast.owner: forecast for forecast in forecasts}
    names = (name.split("/") for name in (*ledger.record.current, *ledger.record.problems))
    models: dict[str, set[str]] = {}
    for code, model in (*wanted, *(name[1:3] for name in names if name[0] == "set")):
        models.setdefault(code, set()).add(model)
    plan = Plan()
    for code in candidates(ledger):
        yield _data_status(ledger, plan, code)
        for model in sorted(models.get(code, ())):
            yield forecast_status(ledger, code, model, wanted.get((code, model)))


def damage_status(damage: Damage) -> Status:
    keys = damage.artefact.keys if damage.artefact else {}
    item = keys.get("model") or (damage.artefact.kind if damage.artefact else damage.path.name)
    reason = f"{damage} The next run, or `farr repair`, mends it or says what to restore."
    return Status(keys.get("population", ""), item, "damaged", reason)


def _damage(ledger: Ledger) -> list[Status]:
    home = ledger.home
    copies = {home.catalogue: is_damaged(home), latest_report(home): latest_is_damaged(ledger)}
    lost = [Damage(p, "damaged" if p.exists() else "missing") for p, bad in copies.items() if bad]
    return [damage_status(damage) for damage in find_damage(ledger) + lost]


def survey(ledger: Ledger, plan: Plan | None, arrivals: Sequence[Path] = ()) -> list[Status]:
    """A row for each damaged file, the data and each forecast, and all else that is not current."""
    damaged = _damage(ledger)
    try:
        found = _survey(ledger, plan, arrivals)
    except DamageError:
        if not damaged:
            raise
        return damaged
    hit = {(status.population, status.item) for status in damaged}
    return damaged + [status for status in found if (status.population, status.item) not in hit]


def _survey(ledger: Ledger, plan: Plan | None, arrivals: Sequence[Path]) -> list[Status]:
    rows = {(status.population, status.item): status for status in statuses(ledger)}
    for status in assess(ledger, plan) if plan else ():
        if (key := (status.population, status.item)) in rows or status.state != "current":
            rows[key] = status
    inputs = assess(ledger, plan := plan or Plan(), source_steps(plan, arrivals))
    waiting = [status for status in inputs if status.state != "current"]
    return waiting + sorted(rows.values(), key=lambda status: status.population)
