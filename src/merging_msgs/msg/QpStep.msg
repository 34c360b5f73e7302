# One decision with all of its inputs, enough to compute it again.

uint8 ROW_NONE=0
uint8 ROW_U_MAX=1
uint8 ROW_BRAKING=2
uint8 ROW_ENTRY=3
uint8 ROW_CUSTOM=4
uint8 ROW_V_MIN=5
uint8 ROW_V_MAX=6
uint8 ROW_REAR_END=7
uint8 ROW_MERGING=8
uint8 ROW_REAR_END_FEASIBILITY=9
uint8 ROW_MERGING_FEASIBILITY=10

builtin_interfaces/Time stamp  # the command's valid_from
int64 vehicle

# Inputs
float64 time               # s; the stamp, unrounded
float64 position           # m, at time
float64 speed              # m/s, at time
float64 age                # s for which position and speed were predicted rather than measured
bool in_zone
float64 entry_time         # s; the start of the reference
float64 entry_speed        # m/s; the start of the reference
Neighbour ahead            # the newest report that the controller had
Neighbour merging
float64 held_acceleration  # m/s^2 of the last QP, or NaN
float64 held_error         # m/s; speed minus reference speed at the last QP, or NaN.
                           # Under a limit on jerk: the speed lately lost to drag

# Results
float64 acceleration     # m/s^2
uint8 status             # a constant of Command
float64 reference_speed  # m/s
float64 lower            # m/s^2; the feasible interval, empty if lower > upper, NaN if HELD
float64 upper            # m/s^2
uint8 binding            # the ROW_ that sets upper
float64 solve_time       # s of wall-clock time
