"""The words of offices' tables, in lower case and without accents.

Beside English there are the main words of Danish, Dutch, Finnish, French, German, Italian,
Norwegian, Portuguese, Spanish and Swedish, since many table builders offer no English.
"""

import re
import unicodedata

_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ß": "ss", "ł": "l", "–": "-", "—": "-", "−": "-"})


def plain(text: str) -> str:
    """In lower case, without accents, and with single blanks."""
    letters = unicodedata.normalize("NFKD", text.lower().translate(_LETTERS))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def without_footnote(text: str) -> str:
    """Less a mark such as `*`, `[note 2]` or `(a)` at the end."""
    return re.sub(r"(\s*(\*+|\[[^\[\]]{0,20}\]|\((?:[a-z]|note \d+)\)))+$", "", text[:200])


MEASURES = {
    "deaths": _set(
        "deaths death dx dxt gestorbene sterbefalle todesfalle deces defunciones morti decessi "
        "overledenen sterfte doda dode kuolleet obitos magec mager danir zgony zemreli surmad"
    ),
    "exposure": _set(
        "exposure exposures exposed expo ex ext etr personyears medelfolkmangd middelfolkemengde "
        "keskivakiluku durchschnittsbevolkerung"
    ),
    "population": _set(
        "population populations pop popn pjan d2jan pjangroup pjangrp3 erp bevolkerung "
        "bevolkerungsstand wohnbevolkerung "
        "bevolking poblacion popolazione populacao folkmangd folkemengde "
        "befolkning folketal vaesto"
    ),
    "rate": _set("rate rates mx mxt nmx asdr"),
}
FILLER = _set(
    "of to at on as the risk number no count counts central sexes sexos kjonn gender 1x1 crude "
    "mortality estimate estimates estimated resident registered annual size specific anzahl antal"
)
OTHER_CONTENT = _set(
    "qx probability probabilities cohort lexis expectancy births fertility migration projection "
    "projections projected percent percentage standardised standardized adjusted"
)
PHRASES = {
    "personyears": r"person years?",
    "january": r"0?1(st|er)? ?(of |de )?(jan(uar[yi]?|vier)?|enero|gennaio|janeiro)"
    r"|jan(uary)? ?0?1(st)?|(start|beginning) of (the )?year",
    "december": r"31(st)? ?(of |de )?(de[cz](ember|embre)?|desember|diciembre|dicembre|dezembro)"
    r"|dec(ember)? ?31(st)?|end of (the )?year|year end",
    "midyear": r"mid ?years?|0?1(st|er)? ?(of |de )?(jul(y|i|io|ho)?|juillet|luglio)"
    r"|july? ?0?1(st)?|30(th)? ?(of |de )?(jun[ei]?|junio|juin|giugno)|june? ?30(th)?"
    r"|mean( year ended)?|average|gemiddelde|moyenne|mittlere",
    "per1e3": r"per (1 ?000|thousand|mille)",
    "per1e4": r"per 10 ?000",
    "per1e5": r"per (100 ?000|100k)",
    "thousands": r"(in )?thousands|x 1 ?000",
    "cohort": r"years? of birth|birth (years?|cohorts?)|geburtsjahr|geboortejaar|fodelsear"
    r"|annee de naissance|ano de nacimiento",
    "reached": r"age reached( (in|during) the year)?|age atteint( dans l annee)?"
    r"|(im jahr )?erreichte[ms] alter|alder vid arets slut"
    r"|(age|alter|leeftijd|alder)( at| am| op| au| per)?( the)? december",
    "quarterstart": r"(first day|start|beginning) of (the )?quarter",
    "quarterend": r"(last day|end) of (the )?quarter|quarter end(ed)?",
}
"""Several words that count as one. They are replaced in this order."""
DAYS = ("january", "december", "midyear")
"""When in the year a population was counted."""
SCALES = {"per1e3": "1e-3", "per1e4": "1e-4", "per1e5": "1e-5", "thousands": "1e3"}

HEADINGS = {
    "population": ("population", "popname", "pop name", "country", "country code", "code"),
    "year": ("calendar year", "time period", "ref date", "reference date", "year of death"),
    "age": ("x", "agegroup", "agegrp", "reached"),
    "cohort": ("cohort", "yob"),
    "triangle": ("lexis", "triangle", "triangles", "lexis triangle", "lexis triangles"),
    "measure": ("measure", "variable", "statistic", "indicator", "type", "characteristics",
                "contents", "information", "observations", "statistikkvariabel"),
    "value": ("value", "values", "count", "number", "obs value", "observation value", "indhold",
              "valor", "valeur", "wert"),
}  # fmt: skip
AXIS_WORDS = {
    "age": _set(
        "age ages alter altersjahre altersgruppen edad eta idade leeftijd alder ika aldur wiek vek"
    ),
    "year": _set(
        "year years period time date jahr stichtag annee ano periodo anno jaar perioden ar tid "
        "vuosi"
    ),
    "sex": _set("sex gender geschlecht sexe sexo sesso geslacht kon kjonn sukupuoli kyn plec"),
    "place": _set(
        "region regions area areas geo geography geopolitical location territory country state "
        "states province county municipality district zone canton authority nuts bundesland "
        "bundeslander kommun kommune omrade provincia provincias gemeente group subgroup class "
        "decile quintile ethnicity scheme"
    ),
}
VAGUE_PLACES = _set("group subgroup class state")
HEADING_FILLER = _set(
    "code codes label labels name names group groups grp band class single five ten year years of "
    "at in last birthday completed time death registration occurrence residence reference or "
    "entity reporting local ethnic ref mid place"
)

YEAR_WORDS = _set(
    "age aged ages at time of death year years yr yrs y x old de jahr jahre jahren jahrige "
    "an ans ano anos anni anno jaar ar v"
)
"""Words around an age that add nothing to it."""
UNDER = _set("< lt under less than below unter moins menos menores meno jonger dan d")
OVER = _set(
    "+ >= ge plus over older above more up mehr alter mas oltre piu mais ouder over derover eldre "
    "aldre"
)
AND = _set("and or & und et ou e o of og eller och")
TO = _set("- t to bis a tot")
TOTALS = _set(
    "total all sum t insgesamt ensemble totale totaal totalt yhteensa todas alle alls zusammen"
)
UNKNOWN_WORDS = (
    "unknown|not known|not stated|unspecified|not specified|undetermined|indeterminate|unbekannt"
    "|no consta|desconocid[oa]|ignorad[oa]|no especificad[oa]|inconnu|onbekend|okand|ukjent|uoplyst"
)
UNKNOWN = re.compile(rf"unk|ns|\?|.*\b({UNKNOWN_WORDS})\b.*")
IGNORED = "(ignored)"
"""Stands in for a label or heading that the user declared to be of no use."""
SUPPRESSED = _set("suppressed confidential x c s * [x] [c]")
