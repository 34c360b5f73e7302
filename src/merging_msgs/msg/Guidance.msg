# The coordinator's word to one of our vehicles on an on-ramp. Lanes are numbered as in RoadUser.
# Positions are measured along its own route, as in its VehicleState.

bool heard        # false: the guidance was lost, and the fields below mean nothing
float64 time      # s; when it was made. One that is not the newest counts for nothing
int64 lane
int64 target      # the lane to change to if that is safe, or NO_LANE. It signals for that
bool is_changing  # it is in two lanes

float64 accel  # this and the next six are the vehicle's own limits, as in RoadUser
float64 decel
float64 tau
float64 min_gap
float64 length
float64 top
float64 top_ahead

Neighbour ahead       # its leader; position is that of the rear
Neighbour beside      # the leader in the lane that it may change to, or in its second lane
Neighbour behind      # the follower there; position is its front plus its least gap,
                      # and acceleration is its highest
float64 ahead_decel   # m/s^2, positive; how hard each brakes at most in ordinary traffic
float64 beside_decel
float64 behind_decel
float64 reaction      # s that the follower may take to react

float64 plan_position  # m; where to be,
float64 plan_time      # s; when, or NaN if there is no plan,
float64 plan_speed     # m/s; and how fast
float64 plan_price     # m^2/s^4; the price of a second, in units of half the integral of u^2

float64 emergency_decel         # its own, as in RoadUser
float64 speed_limit 10000.0     # its own, as in RoadUser
float64 ahead_emergency_decel   # m/s^2, positive; each counts only if it is above that one's decel
float64 beside_emergency_decel
float64 behind_emergency_decel  # 0 unless the follower is ours

bool makes_room                 # beside wants to come into its lane, and it should let that one in
float64 stop_line               # m; it must be able to stop before this, which may be infinite
float64 beyond_position         # m; the rear of a vehicle that its leader hides and that may come
float64 beyond_speed            # to a stand sooner, at this guidance's time. Infinite if none is
float64 beyond_decel
float64 beyond_emergency_decel

# At a merging point, its own lane as the target stands for the gap there. Once it has taken that,
# beside and behind are SUMO's drivers on the other road.
float64 give_way    # m; it passes this only if they leave room. Infinite before, and -inf once past
float64 behind_top  # m/s that behind does not exceed there
