"""Each office's territories under HMD's codes. Only the same territory is ever matched.

So Germany is DEUTNP and never DEUTW. The UN's France is metropolitan, like FRATNP; Eurostat's
`FR` includes the overseas departments, and only its `FX` does not.
"""

import re

from ..hmd.countries import name_words

# HMD's code, ISO 3166 alpha-3, the UN's numeric code, and Eurostat's code.
_COUNTRIES = (
    ("AUS", "AUS", 36, None),
    ("AUT", "AUT", 40, "AT"),
    ("BEL", "BEL", 56, "BE"),
    ("BGR", "BGR", 100, "BG"),
    ("BLR", "BLR", 112, None),
    ("CAN", "CAN", 124, None),
    ("CHE", "CHE", 756, "CH"),
    ("CHL", "CHL", 152, None),
    ("CZE", "CZE", 203, "CZ"),
    ("DEUTNP", "DEU", 276, "DE"),
    ("DNK", "DNK", 208, "DK"),
    ("ESP", "ESP", 724, "ES"),
    ("EST", "EST", 233, "EE"),
    ("FIN", "FIN", 246, "FI"),
    ("FRATNP", "FRA", 250, "FX"),
    ("GBR_NP", "GBR", 826, "UK"),
    ("GRC", "GRC", 300, "EL"),
    ("HKG", "HKG", 344, None),
    ("HRV", "HRV", 191, "HR"),
    ("HUN", "HUN", 348, "HU"),
    ("IRL", "IRL", 372, "IE"),
    ("ISL", "ISL", 352, "IS"),
    ("ISR", "ISR", 376, None),
    ("ITA", "ITA", 380, "IT"),
    ("JPN", "JPN", 392, None),
    ("KOR", "KOR", 410, None),
    ("LTU", "LTU", 440, "LT"),
    ("LUX", "LUX", 442, "LU"),
    ("LVA", "LVA", 428, "LV"),
    ("NLD", "NLD", 528, "NL"),
    ("NOR", "NOR", 578, "NO"),
    ("NZL_NP", "NZL", 554, None),
    ("POL", "POL", 616, "PL"),
    ("PRT", "PRT", 620, "PT"),
    ("RUS", "RUS", 643, None),
    ("SVK", "SVK", 703, "SK"),
    ("SVN", "SVN", 705, "SI"),
    ("SWE", "SWE", 752, "SE"),
    ("TWN", "TWN", 158, None),
    ("UKR", "UKR", 804, None),
    ("USA", "USA", 840, None),
)
BY_ISO3 = {iso3: code for code, iso3, _, _ in _COUNTRIES}
BY_UN_CODE = {str(number): code for code, _, number, _ in _COUNTRIES}
BY_EUROSTAT_CODE = {geo: code for code, _, _, geo in _COUNTRIES if geo}
# Eurostat's downloads with labels in place of codes, in lower case and without blanks.
_EUROSTAT_NAMES = {
    "AT": "austria", "BE": "belgium", "BG": "bulgaria", "CH": "switzerland", "CZ": "czechia",
    "DE": "germany germanyuntil1990formerterritoryofthefrg", "DK": "denmark", "EE": "estonia",
    "EL": "greece", "ES": "spain", "FI": "finland", "FX": "metropolitanfrance francemetropolitan",
    "HR": "croatia", "HU": "hungary", "IE": "ireland", "IS": "iceland", "IT": "italy",
    "LT": "lithuania", "LU": "luxembourg", "LV": "latvia", "NL": "netherlands", "NO": "norway",
    "PL": "poland", "PT": "portugal", "SE": "sweden", "SI": "slovenia", "SK": "slovakia",
    "UK": "unitedkingdom",
}  # fmt: skip
BY_EUROSTAT_NAME = {
    name: BY_EUROSTAT_CODE[geo] for geo, names in _EUROSTAT_NAMES.items() for name in names.split()
}

# Name in a title, prefix in a file's name, and HMD's code. "England and Wales" precedes its parts.
ONS_TERRITORIES = (
    ("england and wales", "ew", "GBRTENW"),
    ("great britain", "gb", None),
    ("northern ireland", "ni", "GBR_NIR"),
    ("scotland", "sc", "GBR_SCO"),
    ("england", "en", None),
    ("wales", "wa", None),
    ("united kingdom", "uk", "GBR_NP"),
)

# Eurostat's territories that HMD does not have.
_OTHER_EUROSTAT_NAMES = {
    "france": "FR", "germanyincludingformergdr": "DE_TOT", "romania": "RO", "cyprus": "CY",
    "malta": "MT", "liechtenstein": "LI", "montenegro": "ME", "northmacedonia": "MK",
    "albania": "AL", "serbia": "RS", "turkiye": "TR", "turkey": "TR",
}  # fmt: skip
_NEIGHBOURS = {"BY": "BLR", "RU": "RUS", "UA": "UKR"}


def eurostat_territory(label: str) -> str | None:
    """The one code of what Eurostat writes as `NL`, `Netherlands` or `NL:Netherlands`."""
    code, name = label.partition(":")[0].strip(), "".join(name_words(label))
    if re.fullmatch("[A-Z]{2}[A-Z0-9_]*", code):
        return BY_EUROSTAT_CODE.get(code) or _NEIGHBOURS.get(code, code)
    return BY_EUROSTAT_NAME.get(name) or _OTHER_EUROSTAT_NAMES.get(name)
