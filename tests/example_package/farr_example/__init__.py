"""Adds a model, a quality suite and two assets to Farr."""
