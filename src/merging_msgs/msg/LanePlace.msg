# One of our vehicles on an on-ramp.

VehicleState state  # its own state, as the plant reported it; never delayed
Guidance guidance   # as the network delivers it
