"""Processes, the instance and the server: all that needs a private part of Dagster."""
