"""The road as data: one map for the ideal road, a robots' track and a SUMO network."""
