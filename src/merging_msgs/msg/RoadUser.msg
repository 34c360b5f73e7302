# One vehicle in a SUMO network, whoever drives it.

int64 NO_LANE=-1
int64 LANE_MAIN=0  # the lane that goes on; 2, 3 and so on lie beyond it
int64 LANE_RAMP=1  # the lane that ends

int64 DRIVER_HUMAN=0
int64 DRIVER_AUTOMATED=1  # an automated vehicle that SUMO drives for now
int64 DRIVER_OURS=2

int64 EVENT_NONE=0
int64 EVENT_TELEPORTED=1  # SUMO lifts it off the road, out of a jam or after a collision
int64 EVENT_REMOVED=2     # SUMO takes it out of the network before the end of its route

int64 vehicle  # 0 or more, and unique within a run
int64 slot     # a small number that no other vehicle in the network has at the same time
int64 driver
int64 road     # on which it arrived: a constant of VehicleState
int64 lane     # NO_LANE off the site, where only speed and acceleration mean anything
int64 also     # the second lane of a vehicle that is in two, or NO_LANE
int64 is_last  # on truth: 1 if it leaves the network in this step

float64 position      # m along the site, of its front
float64 speed         # m/s
float64 acceleration  # m/s^2; on traffic, that of the last step; on truth, that of this step
float64 arrival_time  # s; when it was due to depart
float64 since         # s; when it came onto the site

float64 length     # m; this and the next four are its type's, as in SUMO
float64 min_gap    # m
float64 tau        # s
float64 accel      # m/s^2
float64 decel      # m/s^2, positive
float64 top        # m/s that it wants to drive here,
float64 top_meet   # where the lanes meet,
float64 top_ahead  # and on the main road

float64 emergency_decel      # m/s^2, positive; its last resort. It counts only if it is above decel
float64 speed_limit 10000.0  # m/s; the most that the road allows it at the end of the step
int64 may_change 1           # 0 if the road's rules or its route forbid a change to the next lane
int64 event                  # on truth: what SUMO does to it in this step
int64 struck -1              # on truth: the vehicle that SUMO sees it run into in this step, or -1
