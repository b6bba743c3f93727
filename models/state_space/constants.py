"""The model's constants. `python -m benchmarks.derive_constants` estimates them from data
that end in 1989, which is the first origin of the published backtests.
"""

from .process import Innovation, Process, Shock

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
