"""The scheme report's template and style."""
