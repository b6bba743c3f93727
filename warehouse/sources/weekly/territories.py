"""Which weekly series make up a population. Only the same territory is ever matched."""

from collections.abc import Callable

_SUMS = {
    "GBR_NP": ("GBRTENW", "GBR_SCO", "GBR_NIR"),
    # The civilian and total populations differ only in the world wars.
    "GBRCENW": ("GBRTENW",),
    "FRACNP": ("FRATNP",),
}


def series_for(population: str, is_known: Callable[[str], bool]) -> tuple[str, ...]:
    """The series that sum to the population, if any of them is known."""
    if is_known(population):
        return (population,)
    names = _SUMS.get(population, ())
    return names if any(map(is_known, names)) else ()
