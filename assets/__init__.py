"""What Farr publishes: the settings, the declared products, and their Dagster assets."""
