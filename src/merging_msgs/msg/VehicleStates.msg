# Every vehicle on the road. One that is left out counts as gone, so a vehicle that could not be
# measured stays listed with its last state and that state's time.

builtin_interfaces/Time stamp  # plant time
VehicleState[] vehicles
