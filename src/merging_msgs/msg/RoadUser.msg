# One vehicle in a SUMO network, whoever drives it.

int64 NO_LANE=-1
int64 LANE_MAIN=0  # at the first merge: the lane that goes on; 2, 3 and so on lie beyond it
int64 LANE_RAMP=1  # at the first merge: the lane that ends. The setup's road.site lists all lanes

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
float64 top_ahead  # and on the road ahead

float64 emergency_decel      # m/s^2, positive; its last resort. It counts only if it is above decel
float64 speed_limit 10000.0  # m/s; the most that the road allows it at the end of the step
int64 event                  # on truth: what SUMO does to it in this step
int64 struck -1              # on truth: the vehicle that SUMO sees it run into in this step, or -1

int64 kind     # its type's place in the setup's road.site
int64 reason   # why SUMO drives it although it is automated: 0, or a row of the summary's left_to_sumo
float64 shift  # m; position + shift runs on along its route, where position jumps at a link

# What the road's rules and its route ask of it. A line is infinite if there is none.
int64 left -1        # the lane that it may change to here, or NO_LANE
int64 right -1
int64 changes        # how many lanes it must move over before its line; negative to the right
int64 goal -1        # the first of those lanes, or NO_LANE
int64 turn -1        # the link in road.site at which it next leaves its lane at a fork, or -1
float64 change_from  # m; from where it may change to goal
float64 line         # m; it must be able to stop before this, while it is in its lane
float64 left_line    # m; the same, if it were in the lane to its left
float64 right_line

# These are for merging points. Each of the two links is one in road.site at which it gives way, or -1.
int64 cleared -1   # It is ours, and has taken its gap there.
int64 crossed -1   # Its front is over the line there.
float64 top_past   # m/s that it wants to drive just past its next merging point
