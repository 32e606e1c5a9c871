"""Steps 3 to 6: where the limits go."""
