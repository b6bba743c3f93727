"""From a scheme's or a basis's settings to its results."""
