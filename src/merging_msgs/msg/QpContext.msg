# The further inputs of a QpStep. Sent under a limit on jerk, slow actuators, or the user's own code.

uint8 ROW_JERK=11    # further values of QpStep.binding
uint8 ROW_EASING=12

builtin_interfaces/Time stamp  # the command's valid_from
int64 vehicle

# Under a limit on jerk: the filtered states, and any plan
Neighbour own        # its acceleration is the last command
Neighbour ahead
Neighbour merging
float64 merge_time   # s, or NaN
float64 merge_speed  # m/s, or NaN

float64[16] recent_commands  # m/s^2, newest first; kept only with limits.response_time
float64 wish   # m/s^2 that a policy asked for; -inf if it failed, and NaN without one
float64 lower  # m/s^2; what the limits and the user's constraints leave
float64 upper
uint8 binding  # the row that sets that upper
