"""HMD's population codes, and the names that its titles give them."""

import re
import unicodedata

CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")

NAMES = {
    "AUS": "Australia", "AUT": "Austria", "BEL": "Belgium", "BGR": "Bulgaria", "BLR": "Belarus",
    "CAN": "Canada", "CHE": "Switzerland", "CHL": "Chile", "CZE": "Czechia",
    "DEUTE": "East Germany", "DEUTNP": "Germany", "DEUTW": "West Germany", "DNK": "Denmark",
    "ESP": "Spain", "EST": "Estonia", "FIN": "Finland", "FRACNP": "France, Civilian Population",
    "FRATNP": "France, Total Population", "GBRCENW": "England and Wales, Civilian Population",
    "GBRTENW": "England and Wales, Total Population", "GBR_NIR": "Northern Ireland",
    "GBR_NP": "United Kingdom", "GBR_SCO": "Scotland", "GRC": "Greece", "HKG": "Hong Kong",
    "HRV": "Croatia", "HUN": "Hungary", "IRL": "Ireland", "ISL": "Iceland", "ISR": "Israel",
    "ITA": "Italy", "JPN": "Japan", "KOR": "Republic of Korea", "LTU": "Lithuania",
    "LUX": "Luxembourg", "LVA": "Latvia", "NLD": "Netherlands", "NOR": "Norway",
    "NZL_MA": "New Zealand, Maori", "NZL_NM": "New Zealand, Non-Maori", "NZL_NP": "New Zealand",
    "POL": "Poland", "PRT": "Portugal", "RUS": "Russia", "SVK": "Slovakia", "SVN": "Slovenia",
    "SWE": "Sweden", "TWN": "Taiwan", "UKR": "Ukraine", "USA": "United States of America",
}  # fmt: skip
_OTHER_NAMES = {
    "Czech Republic": "CZE",
    "Korea": "KOR",
    "South Korea": "KOR",
    "Russian Federation": "RUS",
    "U.K.": "GBR_NP",
    "U.S.A.": "USA",
    "United States": "USA",
}
_FILLER = {"the", "and", "of", "total", "national", "population"}


def name_words(name: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[a-z0-9]+", plain.lower())


def _key(name: str) -> frozenset[str]:
    return frozenset(name_words(name)) - _FILLER


_CODES = {_key(name): code for code, name in NAMES.items()}
_CODES |= {_key(name): code for name, code in _OTHER_NAMES.items()}


def hmd_code(name: str) -> str | None:
    """HMD's code for a name or for a code in any letter case, if it has one."""
    return name.upper() if name.upper() in NAMES else _CODES.get(_key(name))
