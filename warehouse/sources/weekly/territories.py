"""Which weekly series make up a population. Only the same territory is ever matched."""

from collections.abc import Collection, Mapping, Sequence

_SUMS = {
    "GBR_NP": ("GBRTENW", "GBR_SCO", "GBR_NIR"),
    # The civilian and total populations differ only in the world wars.
    "GBRCENW": ("GBRTENW",),
    "FRACNP": ("FRATNP",),
}


def series_for(
    population: str, known: Collection[str], chosen: Mapping[str, Sequence[str]] | None = None
) -> tuple[str, ...]:
    """The series that sum to the population, of which some may not be `known`."""
    if chosen and population in chosen:
        return tuple(chosen[population])
    if population in known:
        return (population,)
    names = _SUMS.get(population, ())
    return names if any(name in known for name in names) else ()
