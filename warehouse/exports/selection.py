"""Which scenario sets an export holds."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from ...models.errors import InputError
from .labels import data_credit


@dataclass(frozen=True)
class ExportedSet:
    population: str
    name: str
    model: str
    scenario: str
    set_id: str
    release_id: str
    first_year: int
    origin: int
    paths: int
    seed: int
    method: str
    settings: str
    assumptions: str
    warnings: str | None
    farr_version: str
    synthetic: bool
    headline: bool
    held_back: bool
    sexes: tuple[str, ...] | None = None
    """Those to export. By default women and men, as far as the set has them."""

    @property
    def title(self) -> str:
        label = ", SYNTHETIC DATA" if self.synthetic else ""
        return f"{self.name} ({self.population}), {self.model}, {self.scenario} scenario{label}"

    @property
    def about(self) -> dict[str, str]:
        """All that is needed to cite the set or make it again."""
        held_back = "Newer data failed validation and are not used." if self.held_back else None
        return {
            "population": self.population,
            "name": self.name,
            "model": self.model,
            "scenario": self.scenario,
            "set_id": self.set_id,
            "release_id": self.release_id,
            "years_observed": f"{self.first_year} to {self.origin}",
            "paths": str(self.paths),
            "seed": str(self.seed),
            "method": self.method,
            "settings": self.settings,
            "assumptions": self.assumptions,
            "warnings": " ".join(filter(None, (self.warnings, held_back))) or "none",
            "farr_version": self.farr_version,
            "credit": data_credit(self.synthetic),
        }


_SETS = """
    SELECT population, coalesce(nullif(p.name, ''), population), model, scenario, set_id,
        s.release_id, s.first_year, origin, paths, seed, coalesce(method, ''), settings,
        assumptions, warnings, farr_version, s.synthetic, model = headline_model, held_back
    FROM scenario_sets AS s JOIN (SELECT DISTINCT * FROM populations) AS p USING (population)
    ORDER BY population, model, published_at
"""


def _require(wanted: Iterable[str], known: Collection[str], problem: str, choices: str) -> None:
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(
            f"{problem} {', '.join(map(repr, unknown))}. {choices}: {', '.join(sorted(known))}."
        )


def select_sets(
    connection: DuckDBPyConnection,
    populations: Sequence[str] | None,
    models: Sequence[str] | None,
    scenario: str,
) -> list[ExportedSet]:
    """A population that is named must have all that is asked; the others give what they have."""
    sets = [ExportedSet(*row) for row in connection.execute(_SETS).fetchall()]
    if not sets:
        raise InputError("There is no forecast to export. Make one with `farr run`.")
    known = {s.population for s in sets}
    _require(populations or (), known, "There is no forecast of", "The populations are")
    groups = {
        f"{code} has": [s for s in sets if s.population == code] for code in populations or ()
    }
    chosen: list[ExportedSet] = []
    for subject, group in (groups or {"There is": sets}).items():
        known = {s.model for s in group}
        _require(models or (), known, f"{subject} no forecast by", "The models are")
        for model in dict.fromkeys(models or [None]):
            own = [s for s in group if (s.model == model if model else s.headline)]
            problem = f"{subject} no {model or 'headline'} forecast under the scenario"
            _require([scenario], {s.scenario for s in own}, problem, "The scenarios are")
            chosen += [s for s in own if s.scenario == scenario]
    return chosen
