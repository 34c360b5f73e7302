"""The `baseline` command, which compares us with the field's rivals. It needs the sumo extra."""
