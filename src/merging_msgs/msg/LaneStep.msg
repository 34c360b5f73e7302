# The further inputs of a QpStep on an on-ramp, and the lane change that goes with its command.

builtin_interfaces/Time stamp  # the command's valid_from
int64 vehicle

# Inputs
Guidance guidance   # the newest that the controller had
float64 phi_ahead   # s; the time gap that it keeps to guidance.ahead
float64 phi_beside  # s; the same to guidance.beside, or NaN if it cannot be in that one's lane

# Results. The plant changes lane at the end of the step, and only if it has applied this
# acceleration, guidance.beside is still the gap's leader, and those behind the gap have room.
float64 acceleration  # m/s^2; that of the command
int64 change          # the lane to change to, or RoadUser's NO_LANE
bool keeps_room       # it keeps its margins to guidance.beside, so that one may come into its lane
