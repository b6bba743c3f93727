"""The words by which every reader knows a sex."""

from collections.abc import Iterable

from ....models.axes import Sex
from .words import plain

_WORDS: dict[Sex, str] = {
    "female": "female females f women woman w weiblich frau frauen femme femmes féminin mujer "
    "mujeres femenino femmine femmina donne mulher mulheres feminino vrouw vrouwen kvinna kvinnor "
    "kvinne kvinner kvinde kvinder naiset nainen konur naised sievietes moterys kobiety ženy "
    "ženske женщины 女 女性 여자",
    "male": "male males m men man männlich maennlich mann männer maenner homme hommes masculin "
    "hombre hombres varones masculino maschi maschio uomini homem homens mannen män menn mand "
    "mænd miehet mies karlar mehed vīrieši vyrai mężczyźni muži moški мужчины 男 男性 남자",
}
SEX_WORDS: dict[str, Sex] = {
    spelling: sex
    for sex, words in _WORDS.items()
    for word in words.split()
    for spelling in (word, plain(word))
}
"""In lower case, with and without accents."""
LETTERS: dict[str, Sex] = {"h": "male", "k": "female", "v": "female"}
"""These name a sex only as a whole cell or heading."""
BOTH_SEXES = (
    *("total", "both", "all", "persons", "t", "insgesamt", "zusammen", "ensemble", "totale"),
    *("totaal", "totalt", "ialt", "yhteensa", "ambos", "begge", "alls", "kokku", "ogolem"),
    *("celkem", "spolu", "skupaj", "hm"),
)
SEX_LABELS = {**SEX_WORDS, **dict.fromkeys(BOTH_SEXES, "total")}


def sex_of(cell: str) -> Sex | None:
    """The sex that a whole cell names, such as `F`, `Frauen` or `Hommes`."""
    word = plain(cell).rstrip(".")
    return SEX_WORDS.get(word) or LETTERS.get(word)


def doubtful_letters(cells: Iterable[str]) -> list[str]:
    """The cells whose letters mean other sexes in other languages.

    `H` and `M` are hombres and mujeres, or hembras and machos. `M` and `V` are mannen and vrouwen,
    or mujeres and varones.
    """
    doubtful = {cell: word for cell in cells if (word := plain(cell)) in ("h", "m", "v")}
    return sorted(doubtful) if len(set(doubtful.values())) > 1 else []
