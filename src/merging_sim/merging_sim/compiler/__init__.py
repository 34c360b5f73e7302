"""Compile the `compilable` functions with Numba, and keep the result."""
