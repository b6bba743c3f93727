"""The tables that statistical offices publish."""
