"""The simulated road, and the loop that drives it in process."""
