"""A scheme's own mortality: exposure, actual against expected, graduation and credibility."""
