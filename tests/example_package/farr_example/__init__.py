"""Adds a model, a quality suite, a product and two assets to Farr."""
