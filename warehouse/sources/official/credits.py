"""The sources that have a reader, and the credit that each asks for."""

from ....models.official.synthetic import SYNTHETIC_CREDIT, SYNTHETIC_SOURCE

UN, ONS, SSA, EUROSTAT = "UN WPP", "ONS", "SSA", "Eurostat"

_CREDITS = {
    UN: "United Nations, Population Division, World Population Prospects. CC BY 3.0 IGO.",
    ONS: "Office for National Statistics. Open Government Licence v3.0.",
    SSA: "US Social Security Administration, Trustees Report. Public domain.",
    EUROSTAT: "Eurostat, population projections (EUROPOP). CC BY 4.0. Its rates are by the age "
    "reached in the year, and Farr converted them to completed age. Eurostat's own life "
    "expectancies may rest on unconverted rates, and so be 0.4 to 0.5 years higher at 65.",
    SYNTHETIC_SOURCE: SYNTHETIC_CREDIT,
}


def credit_line(source: str) -> str:
    return _CREDITS.get(source, f"{source}, as supplied by the user.")
