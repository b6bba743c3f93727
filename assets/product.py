"""How a product is declared. Its asset, order, id, staleness, repair and pruning follow from that.

Most products give two functions. `recipe` says what one result is made from, and `make` makes it
from that alone. The id covers the recipe and all the code that `make`'s module imports, so nothing
that shapes a result can be left out of it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..models.errors import FarrError
from ..warehouse.products.arrivals import NAMED
from ..warehouse.store.artefact import Artefact, Draft
from ..warehouse.store.code_versions import code_version
from ..warehouse.store.digests import result_id
from ..warehouse.store.ledger import Ledger, slot
from .settings.plan import Plan

if TYPE_CHECKING:
    from ..warehouse.catalogue.declaration import View

State = Literal[
    "current",
    "stale",
    "held back",
    "withheld",
    "missing",
    "candidate",
    "damaged",
    "retired",
    "ignored",
]
SOUND: tuple[State, ...] = ("current", "retired", "ignored")
"""The states that fail no check."""
NOT_RUN = "The settings ask for it; run `farr run`."
Key = Mapping[str, str]
"""Which of a product's results: its population, model or name, in the order of its slot."""


@dataclass(frozen=True)
class Task:
    """One run of a job."""

    job: str
    population: str | None = None
    only: str | None = None
    """The model, method or name. For an ingest job, how its input came, unless by a flag."""
    source: Path | None = None
    """What an ingest job reads."""

    def __str__(self) -> str:
        named = () if self.source else (self.population, self.only)
        return " ".join(filter(None, named)) or self.job


@dataclass(frozen=True)
class Status:
    population: str
    item: str
    """`data`, the name of a model, or another product."""
    state: State
    reason: str
    task: Task | None = None
    """The run that is due. What is not current and has none waits for a person, or for data."""
    maker: Task | None = field(default=None, compare=False)
    """The run that makes it, whether due or not."""


@dataclass(frozen=True)
class Step:
    """Runs that may go side by side, once those of the steps before have ended."""

    title: str
    judge: Callable[[Ledger, Plan], Iterable[Status]]
    products: tuple["Product", ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Source:
    """An input that a setting names, and the job that stores it."""

    setting: str
    job: str
    title: str
    is_stored: Callable[[Ledger, Path, str, Plan], bool]
    """It is told how the input came."""
    claims: Callable[[Path, Plan], bool] = lambda _, __: False
    """Whether an entry of the drop folder is of this kind. Any other entry is a release."""

    def step(self, path: Path, how: str = NAMED) -> Step:
        return Step(self.title, lambda ledger, plan: [self._judge(ledger, plan, path, how)])

    def _judge(self, ledger: Ledger, plan: Plan, path: Path, how: str) -> Status:
        task = Task(self.job, only=how, source=path)
        try:
            if self.is_stored(ledger, path, how, plan):
                return Status("", self.setting, "current", f"{path} is ingested.")
        except FarrError as error:
            return Status("", self.setting, "held back", str(error), task)
        return Status("", self.setting, "stale", f"{path} is waiting to be ingested.", task)


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that one result is made from."""

    inputs: Mapping[str, Artefact] = field(default_factory=dict)
    """It is approved, pinned and pruned with any scenario set among them."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON. A file outside the home counts by its digest."""
    beside: Artefact | None = None
    """An input under whose keys it is filed, which makes them columns of its views."""
    outside: Any = None
    """What `make` needs of files outside the home. It is not stored, so a repair lacks it."""


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    blocking: bool = False
    of_all: bool = False
    """Whether it judges all partitions at once. An overview shows only the last one's checks."""


@dataclass(frozen=True)
class Page:
    """In an asset's metadata, a link to a stored page."""

    artefact: Artefact
    file: str


@dataclass(frozen=True)
class Chart:
    """In an asset's metadata, a picture that is drawn when it is looked at."""

    artefact: Artefact
    name: str


@dataclass(frozen=True)
class Made:
    """A run has made an asset. Without a version it has only looked at it."""

    asset: str
    version: str | None
    metadata: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Checked:
    asset: str
    check: str
    passed: bool
    description: str | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    warns: bool = False
    """Whether it only advises."""


Event = Made | Checked
# In a check's metadata: what the command line prints as a note.
WARNING = "warning"


def nothing(asset: str, why: str) -> Made:
    """For an asset of which the settings ask nothing. That is no failure."""
    return Made(asset, "none", {"note": why})


def advice(asset: str, check: str, warnings: Iterable[str], **metadata: Any) -> Checked:
    """A warning stops nothing, and Dagster would show a check that did not pass as failed."""
    text = " ".join(warnings)
    shown = metadata | ({WARNING: text} if text else {})
    return Checked(asset, check, True, f"Warning: {text}" if text else None, shown, warns=True)


def whole_home(_: Ledger, __: Plan) -> list[Key]:
    return [{}]


@dataclass(frozen=True, eq=False, kw_only=True)
class Product:
    name: str
    """Its asset's key."""
    description: str
    group: str
    job: str
    """The job that makes it. Products that name the same job are made in one run."""
    title: str
    """What the terminal calls that job's step."""
    per: Literal["home", "population", "forecast"]
    """Its partitions: none, by population, or by population and model."""
    inputs: tuple[str, ...] = ()
    """The assets that it follows."""
    borrows: bool = False
    """Whether a population's result follows every population's inputs."""
    on_request: bool = False
    """Whether a refresh leaves it to a command of its own."""
    settings: tuple[str, ...] = ()
    """The settings that it reads. The UI marks it when one of them changes."""
    views: tuple["str | View", ...] = ()
    """Views of `warehouse/catalogue/views` by name. Another package declares its own here."""
    targets: Callable[[Ledger, Plan], Iterable[Key]] = whole_home
    """The results that the settings ask for. Any other that is published is retired."""

    kind: str = ""
    """The folder of its artefacts, and the first part of their slots."""
    recipe: Callable[[Ledger, Plan, Key], Recipe | None] | None = None
    """None where there is nothing to make, which empties the slot."""
    make: Callable[[Recipe, Draft, Ledger], None] | None = None
    """The ledger serves to look up what the recipe names, and nothing else."""
    item: str = ""
    """What `farr status` calls a result, with its key's parts in braces."""
    show: Callable[[Artefact], Mapping[str, Any]] = lambda _: {}
    """A result's metadata for the UI: text, numbers, frames, `Page`s and `Chart`s."""
    absent: str = "The settings ask for none."
    """What the UI says where there is no result."""
    checks: tuple[Check, ...] = ()
    """With a recipe, one check, which shows each result's fact `warnings`."""
    copies: Mapping[str, str] = field(default_factory=dict)
    """Files of a published result that are copied to `reports/`, and where, with keys in braces."""
    concerns: Callable[[Ledger, Plan, Key], str | None] = lambda _, __, key: key.get("population")
    """A run for other populations than this one leaves the result alone."""
    id_name: str = ""
    """The column of its ids. By default `<kind>_id`."""

    # For the products that publish several artefacts in one write, in place of a recipe.
    judge: Callable[[Ledger, Plan, Key], Status | None] | None = None
    """A status has the task `DUE` if a run would mend it."""
    run: Callable[[Ledger, Plan, Key], Iterable[Event]] | None = None
    remakes: Mapping[str, Callable[[Ledger, Artefact], object]] = field(default_factory=dict)
    """For each further kind of artefact, how a damaged one is made again."""
    slots: tuple[str, ...] = ()
    """The further kinds of slot that it fills, and which are retired with it."""
    version: Callable[[], str] | None = None
    assets: Mapping[str, str] = field(default_factory=dict)
    """If it has several: their keys and descriptions."""
    source: Source | None = None
    settings_asset: str = ""
    """The upstream asset that stands for its settings. By default `<name>_settings`."""
    model_settings: Callable[[Ledger, Plan, str], Mapping[str, Any]] | None = None
    """What else of a model marks it in the UI."""
    fresh_days: tuple[int, int] | None = None
    """The ages at which the UI warns of it, and fails it."""
    tools: tuple[str, ...] = ("numpy", "duckdb")

    @property
    def code(self) -> str:
        """The digest of all the code that makes it."""
        if self.version:
            return self.version()
        return code_version((self.make or self.run).__module__)

    @property
    def asset_keys(self) -> tuple[str, ...]:
        return tuple(self.assets) or (self.name,)

    def slot(self, key: Key) -> str:
        return slot(self.kind, *key.values())

    def task(self, key: Key) -> Task:
        population = None if self.per == "home" else key["population"]
        others = (value for name, value in key.items() if name != "population")
        return Task(self.job, population, next(others, None))

    def artefact(self, ledger: Ledger, key: Key, recipe: Recipe) -> Artefact:
        inputs = {name: artefact.path for name, artefact in recipe.inputs.items()}
        keys = dict(recipe.beside.keys if recipe.beside else {})  # first, for `set_path`
        keys |= {name: value for name, value in key.items() if name not in keys}
        keys[self.id_name or f"{self.kind}_id"] = result_id(self.code, inputs, recipe.settings)
        return ledger.artefact(Artefact.named(ledger.home, self.kind, **keys).path)


DUE = Task("")
"""Stands for a product's own run, in a status from its `judge`."""


def result_status(
    ledger: Ledger, item: str, task: Task, name: str, wanted: Callable[[], Artefact]
) -> Status:
    """Of a result that is one artefact, in the slot `name`."""
    about, held = (task.population or "", item), ledger.get(name)
    try:
        artefact = wanted()
    except FarrError as error:
        return Status(*about, "withheld", str(error), task)
    if held is None:
        return Status(*about, "missing", NOT_RUN, task)
    if held != artefact:
        return Status(*about, "stale", "Its data, settings or code have changed.", task)
    if not artefact.exists():
        return Status(*about, "stale", "Its files are damaged or lost.", task)
    return Status(*about, "current", f"Result {artefact.id}.")
