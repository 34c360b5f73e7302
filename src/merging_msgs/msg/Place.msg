# One vehicle's place in the queue: FIFO, or under the planned law the order that is wanted.

int32 index         # 1 is next to merge; 0 has just left the zone; below 0 left before it
VehicleState state  # its own state, as the plant reported it
Neighbour ahead     # the vehicle ahead on the same road
Neighbour merging   # vehicle i-1 if that is on the other road; otherwise NOBODY, and i-1 is ahead
