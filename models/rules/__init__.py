"""Statutory rules: laws that turn life expectancy into a pension age or a pension's size."""
