"""Every topic of a merge: its name, its type and what its publishers offer."""

from typing import NamedTuple


class Topic(NamedTuple):
    """All publishers are reliable. `kept` ones hold `depth` messages for late subscribers."""

    name: str
    type: str
    depth: int
    kept: bool = False


SETUP = Topic("merge/setup", "merging_msgs/msg/Setup", 1, kept=True)
STATES = Topic("merge/states", "merging_msgs/msg/VehicleStates", 2000)
ORDER = Topic("merge/order", "merging_msgs/msg/Order", 2000)
TURN = Topic("merge/turn", "merging_msgs/msg/Order", 4000)
PLAN = Topic("merge/plan", "merging_msgs/msg/Plan", 2000)
# A vehicle's node may be newer than the recorder's knowledge of it.
COMMANDS = Topic("merge/commands", "merging_msgs/msg/Command", 500, kept=True)
QP = Topic("merge/qp", "merging_msgs/msg/QpStep", 500, kept=True)
PLEDGES = Topic("merge/pledges", "merging_msgs/msg/Pledge", 500, kept=True)
QP_CONTEXT = Topic("merge/qp_context", "merging_msgs/msg/QpContext", 500, kept=True)
USER_CODE = Topic("merge/user_code", "merging_msgs/msg/UserCode", 1, kept=True)
PERMIT = Topic("merge/permit", "merging_msgs/msg/Permit", 10)
TRUTH = Topic("merge/truth", "merging_msgs/msg/VehicleStates", 2000)
MARKERS = Topic("merge/markers", "visualization_msgs/msg/MarkerArray", 1, kept=True)
PICTURE = Topic("merge/picture", "visualization_msgs/msg/MarkerArray", 1, kept=True)
CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock", 100)
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", 100)

# Every status that our nodes publish on /diagnostics has this hardware id, and this key.
HARDWARE_ID, VERSION_KEY = "cavmerge", "version"

# What a bag holds, in the order in which one step's messages are published.
RECORDED = (
    *(SETUP, USER_CODE, CLOCK, STATES, PERMIT, ORDER, TURN, PLAN),
    *(PLEDGES, QP_CONTEXT, QP, COMMANDS, TRUTH, DIAGNOSTICS),
)
