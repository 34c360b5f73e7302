"""The coordinator of the `planned` law: the order, a merge time and speed for each vehicle."""
