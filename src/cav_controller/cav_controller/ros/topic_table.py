"""Every topic of a merge: its name, its type and what its publishers offer."""

from typing import NamedTuple


class Topic(NamedTuple):
    """A topic and the QoS of its publishers, which are all reliable.

    A `latched` topic is transient local: late subscribers get its last `depth` messages.
    """

    name: str
    type: str
    depth: int
    latched: bool = False


SETUP = Topic("merge/setup", "merging_msgs/msg/Setup", 1, latched=True)
STATES = Topic("merge/states", "merging_msgs/msg/VehicleStates", 2000)
ORDER = Topic("merge/order", "merging_msgs/msg/Order", 2000)
TURN = Topic("merge/turn", "merging_msgs/msg/Order", 4000)
PLAN = Topic("merge/plan", "merging_msgs/msg/Plan", 2000)
# These are latched because a new vehicle's node may publish before the recorder has discovered it.
COMMANDS = Topic("merge/commands", "merging_msgs/msg/Command", 500, latched=True)
QP = Topic("merge/qp", "merging_msgs/msg/QpStep", 500, latched=True)
PLEDGES = Topic("merge/pledges", "merging_msgs/msg/Pledge", 500, latched=True)
QP_CONTEXT = Topic("merge/qp_context", "merging_msgs/msg/QpContext", 500, latched=True)
USER_CODE = Topic("merge/user_code", "merging_msgs/msg/UserCode", 1, latched=True)
PERMIT = Topic("merge/permit", "merging_msgs/msg/Permit", 10)
TRUTH = Topic("merge/truth", "merging_msgs/msg/VehicleStates", 2000)
# On an on-ramp: all vehicles on the site as measured, and all in the network as they truly are.
TRAFFIC = Topic("merge/traffic", "merging_msgs/msg/Traffic", 200)
TRAFFIC_TRUTH = Topic("merge/traffic_truth", "merging_msgs/msg/Traffic", 200)
TRIPS = Topic("merge/trips", "merging_msgs/msg/Trip", 200)
GUIDANCE = Topic("merge/guidance", "merging_msgs/msg/LaneOrder", 200)
LANE_STEPS = Topic("merge/lane_steps", "merging_msgs/msg/LaneStep", 500, latched=True)
MARKERS = Topic("merge/markers", "visualization_msgs/msg/MarkerArray", 1, latched=True)
PICTURE = Topic("merge/picture", "visualization_msgs/msg/MarkerArray", 1, latched=True)
TF = Topic("/tf", "tf2_msgs/msg/TFMessage", 100)
CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock", 100)
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", 100)

# Every status that our nodes publish on /diagnostics has this hardware id, and this key.
HARDWARE_ID, VERSION_KEY = "cavmerge", "version"
# The plant's status has this key, followed by a car's name, for each car that has left its bounds.
BREACH_KEY = "out of bounds: "

# What a bag holds, in the order in which one step's messages are published.
RECORDED = (
    *(SETUP, USER_CODE, CLOCK, STATES, PERMIT, ORDER, TURN, PLAN),
    *(PLEDGES, QP_CONTEXT, QP, COMMANDS, TRUTH, DIAGNOSTICS),
)
# The bag of an on-ramp holds these too.
ON_RAMP_TOPICS = (TRAFFIC, GUIDANCE, LANE_STEPS, TRIPS, TRAFFIC_TRUTH)
