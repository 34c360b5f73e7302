"""SUMO as a baseline and as a plant. Needs the sumo extra."""
