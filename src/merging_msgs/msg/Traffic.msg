# The vehicles on an on-ramp, from front to back.

builtin_interfaces/Time stamp  # plant time
RoadUser[] users
