"""The `baseline` command, which compares our laws with SUMO's drivers. It needs the sumo extra."""
