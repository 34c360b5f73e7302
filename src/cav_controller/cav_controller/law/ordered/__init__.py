"""The scheme in which all vehicles cooperate, and cross a merging point in an agreed order."""
