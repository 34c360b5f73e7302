# One vehicle's control. Whenever no command is valid, the vehicle must use its emergency brake:
# limits.emergency_brake, which is limits.u_min unless set.

uint8 SOLVED=0
uint8 HELD=1           # event trigger: the last control was kept and no QP was solved
uint8 RELAXED=2        # a soft row gave way; the hard ones hold
uint8 INFEASIBLE=3     # no control meets the rows: full braking
uint8 SOLVER_FAILED=4  # the solver did not converge: full braking
uint8 MISSED=5         # no decision, as a predecessor has never been heard of: full braking

builtin_interfaces/Time valid_from   # plant time, included
builtin_interfaces/Time valid_until  # plant time, excluded
int64 vehicle
float64 acceleration  # m/s^2; negative brakes
uint8 status          # one of the constants above
