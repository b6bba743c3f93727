"""Jinja templates of the reviewer's page."""
