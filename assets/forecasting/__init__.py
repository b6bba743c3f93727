"""Make and store a forecast: its fit, its scenario sets and their tables.

An `ensure_` function returns the artefact, and makes it only if the store lacks it.
"""
