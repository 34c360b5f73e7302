"""The smooth ride: filtered states, look-ahead rows, and the limit on jerk."""
