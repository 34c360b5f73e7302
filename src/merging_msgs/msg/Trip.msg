# What SUMO alone knows of a vehicle's trip through an on-ramp's network. It is sent as the trip ends.

builtin_interfaces/Time stamp  # plant time at the start of the vehicle's last step
int64 vehicle
float64 time_loss  # s lost by driving below the speed that it wants
float64 co2        # g
float64 fuel       # g; NaN if SUMO is set to give fuel by volume
