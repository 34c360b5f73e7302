"""Bring the messages of a bag from before version 0.3.0 to today's types, which have more fields.

A message's length says which type it has. Its bag may not, as Humble stores no definitions.
"""

import numpy as np

from cav_controller.law.model import NO_VEHICLE
from cav_controller.law.onramp.guidance import NO_SPEED_LIMIT
from cav_controller.ros.topic_table import GUIDANCE, LANE_STEPS, TRAFFIC

from .schema import FIRST_STATE, HEADER, dtype_of, fits, state_count

# The fields that RoadUser and Guidance have gained, with their defaults in the .msg files.
_ADDED = {
    **{f"{part}emergency_decel": 0.0 for part in ("", "ahead_", "beside_", "behind_")},
    "speed_limit": NO_SPEED_LIMIT,
    "may_change": 1,
    "event": 0,
    "struck": NO_VEHICLE,
}
# The types that have grown. A list is given with the type of its items.
GROWN_TYPES = {
    TRAFFIC.type: "merging_msgs/msg/RoadUser",
    GUIDANCE.type: "merging_msgs/msg/LanePlace",
    LANE_STEPS.type: None,
}


def upgraded(type_name: str, data: bytes) -> bytes:
    """Return a message of one of `GROWN_TYPES` in today's form."""
    item = GROWN_TYPES[type_name]
    start, count = (FIRST_STATE, state_count(data)) if item else (0, 1)
    old = dtype_of(item or type_name, frozenset(_ADDED))
    if not (count and fits(data, start + count * old.itemsize)):
        return data
    records = np.zeros(count, dtype_of(item or type_name))
    records[list(old.names or ())] = np.frombuffer(data, old, count, HEADER + start)
    for name in records.dtype.names or ():
        if (field := name.rpartition(".")[2]) in _ADDED:
            records[name] = _ADDED[field]
    return data[: HEADER + start] + records.tobytes()
