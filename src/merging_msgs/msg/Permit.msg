# Which real cars may drive, and as which vehicles. A car that hears none, or is not in it, brakes.

builtin_interfaces/Time stamp   # plant time
builtin_interfaces/Time origin  # the ROS time at which plant time was 0
string[] cars     # on a loop a car is listed twice for a while, and takes the lower command
int64[] vehicles  # one for each of cars
