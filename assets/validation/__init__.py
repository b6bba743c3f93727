"""The quality gate: from a population's counts to its validated data."""
