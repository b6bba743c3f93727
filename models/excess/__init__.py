"""Excess deaths: those observed, less those that a baseline from before the period expects."""
