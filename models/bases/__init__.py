"""Mortality bases: a base table for the level, and an improvement for the change from then on."""
