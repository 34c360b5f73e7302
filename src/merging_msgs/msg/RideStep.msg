# The further inputs of a QpStep under a limit on jerk: filtered states, and any plan.

uint8 ROW_JERK=11    # further values of QpStep.binding
uint8 ROW_EASING=12

builtin_interfaces/Time stamp  # the command's valid_from
int64 vehicle
Neighbour own        # its acceleration is the last command
Neighbour ahead
Neighbour merging
float64 merge_time   # s, or NaN
float64 merge_speed  # m/s, or NaN
