# Whom a vehicle is bound to cross after. Sent at every step, before the step's command.

int64 UNBOUND=-3  # as merging: its controller has just taken over, knows of none, and brakes

builtin_interfaces/Time stamp  # the command's valid_from
int64 vehicle
float64 offer_time  # s; the time of the newest briefing whose offer it has taken, or -inf
int64 merging       # a vehicle, Neighbour.NOBODY or UNBOUND
