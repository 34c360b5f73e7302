# The vehicles on an on-ramp that are ours in this step, from front to back.

builtin_interfaces/Time stamp  # plant time
LanePlace[] places
