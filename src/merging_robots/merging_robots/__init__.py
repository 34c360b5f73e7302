"""Tracks, and the bridge from a merge to real cars. Its submodules are internal."""
