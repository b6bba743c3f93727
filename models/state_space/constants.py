"""The model's constants. `python -m benchmarks.derive_constants` estimates them from data
that end in 1989, which is the first origin of the published backtests.

`COMMON` and `OWN` are those of revision 1, and are never estimated again. The shock rule of the
other models uses them too.
"""

from .process import Constants, Events, Innovation, Process, Shock

COMMON = Process(
    level=Innovation((0.0228, 0.00244, 0.00195, 0.00265), 2.66, 0.893),
    trend=Innovation((0.00589, 0.0031, 0.00202, 0.00109), 26.9, 0.841),
    cohort=Innovation((0.00692, 0.0024, 0.00142, 0.000994), 12.6, 0.603),
    annual=Innovation((0.00421, 0.00466, 0.00995, 0.02), 24.1, 0.983),
    drift=Innovation((0.0175, 0.00411, 0.00594, 0.00295), 18.6, 0.733),
    trend_persistence=0.954,
    cohort_persistence=0.966,
    reversion=0.0,
    overdispersion=0.00157,
)
OWN = Process(
    level=Innovation((0.0351, 0.00349, 0.00456, 0.00328), 0.642, 0.945),
    trend=Innovation((0.0105, 0.00765, 0.00372, 0.00377), 22.7, 0.864),
    cohort=Innovation((0.0125, 0.00182, 0.000958, 0.000377), 4.06, 0.404),
    annual=Innovation((0.0154, 0.00976, 0.0159, 0.0257), 31.4, 0.985),
    drift=Innovation((0.00755, 0.00744, 0.00619, 0.0019), 28.5, 0.779),
    trend_persistence=0.836,
    cohort_persistence=0.961,
    reversion=0.0504,
    overdispersion=0.00226,
)
# The lasting part alone is assumed. Its estimate from wars and influenza is nearly zero, which
# would leave no doubt that a pandemic passes. A quarter is the weight that the CMI gave to 2022,
# and 0.05 is the standard deviation that it implies for that year's excess of 9%.
SHOCK = Shock(
    typical_size=0.261,
    age_range=13.4,
    sex_correlation=0.829,
    aftershock=0.466,
    lasting_weight=0.25,
    largest_lasting=0.05,
)

TYPICAL_DISTANCE = 0.0701
"""The median `distance` between two populations."""

SCALE_SPREAD = 0.812
"""The standard deviation, over populations, of the logarithm of their own variance."""

_COMMON_2 = Process(
    level=Innovation((0.0233, 0.00181, 0.00186, 0.0019), 2.17, 0.881),
    trend=Innovation((0.01, 0.00563, 0.00204, 0.00108), 22.2, 0.866),
    cohort=Innovation((0.00904, 0.00207, 0.00173, 0.000922), 12.9, 0.667),
    annual=Innovation((0.0116, 0.00767, 0.0121, 0.0206), 29.1, 0.987),
    drift=Innovation((0.00981, 0.0046, 0.00407, 0.00433), 33.9, 0.99),
    trend_persistence=0.962,
    cohort_persistence=0.969,
    reversion=0.0,
    overdispersion=0.00157,
    old_age_retention=0.864,
)
_OWN_2 = Process(
    level=Innovation((0.0361, 0.00289, 0.00546, 0.00415), 0.234, 0.948),
    trend=Innovation((0.00143, 0.00191, 0.00354, 0.00426), 40.8, 0.885),
    cohort=Innovation((0.0119, 0.00154, 0.00101, 0.00025), 2.41, 0.321),
    annual=Innovation((0.0095, 0.00674, 0.0182, 0.0318), 43.2, 0.991),
    drift=Innovation((0.0176, 0.00952, 0.00422, 0.00153), 17.1, 0.895),
    trend_persistence=0.791,
    cohort_persistence=0.962,
    reversion=0.0,
    overdispersion=0.00395,
    drift_persistence=0.939,
    first_gap=Innovation((0.438, 0.276, 0.123, 0.108), 22.2, 0.737),
    old_age_retention=0.835,
    pattern_reversion=0.0447,
)
# The jump is estimated. The rest is assumed, since the years to 1989 hold too few crises.
_EVENTS = Events(
    jump=Innovation((0.0203, 0.0145, 0.004, 0.00523), 14.1, 0.792),
    passing_share=0.5,
    factor_spread=2.0,
    factor_persistence=0.8,
    turn_chance=0.03,
    turn_years=5.0,
    largest_turn=0.4,
)
# The default long-term rate up to 85, and at 95 that of the SOA's Scale MP-2021.
_PRIOR_PACE = {85: 0.015, 95: 0.004, 110: 0.0}

REVISIONS = {
    1: Constants(COMMON, OWN, SCALE_SPREAD),
    2: Constants(_COMMON_2, _OWN_2, SCALE_SPREAD, _EVENTS, _PRIOR_PACE, prefer_steady=True),
}
