"""Node parameters, declared apart from the nodes so that a launcher can check them without ROS."""

from .declarations import Declaration, Number, Several, Text, Texts

_VEHICLE_NUMBER = Number(0, 2**31 - 1, whole=True)
MOST_AT_ONCE = 200  # vehicles; about all that one host can drive in real time
SKIP = Declaration(
    "",
    Several(_VEHICLE_NUMBER),
    "",
    "Vehicles that the host leaves to other controllers, as in 3,4.",
)
POLICY = Declaration(
    "", Text(may_be_empty=True), "", "FILE.py:NAME or MODULE:NAME of a policy to drive by."
)
CONSTRAINTS = Declaration(
    "", Texts(), "", "FILE.py:NAME or MODULE:NAME of constraints to add, with commas between."
)
CROWD = Declaration(
    0,
    Number(0, MOST_AT_ONCE, whole=True),
    "",
    "Vehicles on the road at once, for which the host makes nodes before it is ready.",
)
VEHICLE = Declaration(0, _VEHICLE_NUMBER, "", "The vehicle to drive.")
SPEED = Declaration(1.0, Number(0.001, 1000), "", "Plant seconds for each wall-clock second.")
WAIT_FOR = Declaration("", Several(Text()), "", "Roles that must be heard before this one starts.")
TIMEOUT = Declaration(
    60.0, Number(0, 1e9), "s", "Exit when a plant that was heard is silent this long; 0 never."
)
