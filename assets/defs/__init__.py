"""The products as Dagster's assets. No other part of `assets` imports Dagster."""
