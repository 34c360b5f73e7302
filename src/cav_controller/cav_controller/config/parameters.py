"""Node parameters, declared apart from the nodes so that a launcher can check them without ROS."""

from .declarations import Declaration, Number, Several, Text, Texts

_VEHICLE_NUMBER = Number(0, 2**31 - 1, whole=True)
MOST_AT_ONCE = 200  # vehicles; about all that one host can drive in real time
SKIP = Declaration(
    "",
    Several(_VEHICLE_NUMBER),
    "",
    "Numbers of the vehicles that the host leaves to other controllers, as in 3,4.",
)
POLICY = Declaration(
    "", Text(may_be_empty=True), "", "Your own policy to drive by, as FILE.py:NAME or MODULE:NAME."
)
CONSTRAINTS = Declaration(
    "", Texts(), "", "Your own constraints, as FILE.py:NAME or MODULE:NAME, with commas between."
)
COORDINATOR = Declaration(
    "", Text(may_be_empty=True), "", "Your own coordinator, as FILE.py:NAME or MODULE:NAME."
)
CROWD = Declaration(
    0,
    Number(0, MOST_AT_ONCE, whole=True),
    "",
    "How many vehicle nodes the host makes before it reports ready.",
)
VEHICLE = Declaration(0, _VEHICLE_NUMBER, "", "The vehicle to drive.")
SPEED = Declaration(1.0, Number(0.001, 1000), "", "Plant seconds for each wall-clock second.")
WAIT_FOR = Declaration("", Several(Text()), "", "Nodes that must report in before this one starts.")
TIMEOUT = Declaration(
    60.0,
    Number(0, 1e9),
    "s",
    "Exit if the plant, once heard, is silent this long; 0 waits for ever.",
)
