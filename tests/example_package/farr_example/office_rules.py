"""A suite sees one population's sex, year, age, deaths, exposure and mx."""

import great_expectations as gx
from great_expectations import expectations

SUITE = gx.ExpectationSuite(
    "office_rules",
    [
        expectations.ExpectColumnValuesToBeBetween(column="exposure", max_value=1e8),
        expectations.ExpectColumnMaxToBeBetween(
            column="year", min_value=2018, severity="warning", description="The data are recent"
        ),
    ],
)
