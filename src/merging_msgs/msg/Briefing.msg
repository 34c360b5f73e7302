# The coordinator's word to one vehicle under the planned law, as the network delivers it.

int64 KEEP=-2  # as offered.vehicle: stay behind whichever vehicle you are behind

VehicleState state  # its own state, as the plant reported it; never delayed
bool heard          # false: the briefing was lost, and the fields below mean nothing
float64 time        # s; when the briefing was made. One that is not the newest counts for nothing
Neighbour ahead     # the vehicle ahead on the same road
Neighbour pledged   # the one in its last pledge
Neighbour offered   # the one on the other road that it is to cross after from now on
bool admits         # it has just appeared, by a check against offered, and need not check again
float64 merge_time  # s; when to reach the merging point, or NaN; infinite to keep to merge_speed
float64 merge_speed # m/s
