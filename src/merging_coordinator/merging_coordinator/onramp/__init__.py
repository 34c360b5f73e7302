"""The coordinator on a real on-ramp: who is next to whom, a gap for each ramp vehicle, and lanes."""
