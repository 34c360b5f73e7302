"""The audit and the figures of vehicles that cross a merging point in order."""
