"""What the assets run: read from the store, call the model, write. No recipe imports Dagster.

An `ensure_` function returns the artefact, and makes it only if the store lacks it.
"""
