"""What a solution costs: the length, seconds and battery of its legs, and its schedule."""
