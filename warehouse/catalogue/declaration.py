"""How a view is declared. One declaration yields its SQL, comments and dictionary entry."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str
    expression: str = ""
    """SQL over the source's columns, where the column is not stored under its own name."""
    default: str = ""
    """SQL for its value in files that were written without it. See `added`."""


@dataclass(frozen=True)
class Files:
    """The `table` file of every artefact that is published under `slot`."""

    slot: str
    table: str
    base_only: bool = False
    """Leave out named scenarios, so that a query that forgets them cannot mix them in."""


@dataclass(frozen=True)
class Records:
    """Rows drawn from the ledger and the manifests, by the function of the view's name."""


@dataclass(frozen=True)
class Query:
    """The `.sql` file of the view's name, over views declared before it."""


@dataclass(frozen=True)
class View:
    name: str
    description: str
    source: Files | Records | Query
    columns: tuple[Column, ...]


def text(name: str, description: str) -> Column:
    return Column(name, "VARCHAR", description)


def whole(name: str, description: str) -> Column:
    return Column(name, "INTEGER", description)


def real(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description)


def flag(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def moment(name: str, description: str) -> Column:
    return Column(name, "TIMESTAMP", f"{description} (UTC)")


def added(column: Column, default: str = "NULL") -> Column:
    """A column that some files lack, such as those of an earlier Farr. There it is `default`."""
    return replace(column, default=default)


def summary(unit: str) -> tuple[Column, ...]:
    points = {"p025": "2.5%", "p10": "10%", "p50": "50%", "p90": "90%", "p975": "97.5%"}
    return (
        real("mean", f"Mean over paths ({unit})"),
        *(real(name, f"{point} point over paths ({unit})") for name, point in points.items()),
    )


POPULATION = text("population", "Population code, such as DNK")
MODEL = text("model", "Model name, as in `farr models`")
SEX = text("sex", "female or male")
YEAR = whole("year", "Calendar year")
AGE = whole("age", "Age in completed years; 110 is the open group")
BASIS = text("basis", "period (that year's rates) or cohort (the rates met from that year on)")
RELEASE_ID = text("release_id", "Release that the data came from")
SET_ID = text("set_id", "Scenario set")
SCENARIO = text("scenario", "base, or the name of a scenario in the settings file")
SYNTHETIC = flag("synthetic", "True for generated data, which describe no real population")
