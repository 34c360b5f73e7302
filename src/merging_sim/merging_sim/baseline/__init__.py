"""Our laws against SUMO's drivers. Needs the sumo extra."""
