"""The coordinator on a real on-ramp: a gap for each ramp vehicle, and room for it."""
