"""The functions and results behind `import farr`, which need neither Dagster nor a home."""
