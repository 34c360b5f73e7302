"""Convert between RoadUser messages, of rclpy or of a bag, and rows. There is no ROS here."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from cav_controller.records import Table

from .rows import blank_rows

# Each field of a RoadUser message, in the message's order, and its column in `ROW`.
COLUMNS = {
    **{name: name for name in ("vehicle", "slot", "driver", "road", "lane", "also", "is_last")},
    **{"position": "x", "speed": "v", "acceleration": "u"},
    **{
        name: name
        for name in ("arrival_time", "since", "length", "min_gap", "tau", "accel", "decel")
    },
    **{name: name for name in ("top", "top_meet", "top_ahead", "emergency_decel", "speed_limit")},
    **{name: name for name in ("event", "struck", "kind", "reason", "shift", "left", "right")},
    **{name: name for name in ("changes", "goal", "turn", "change_from", "line")},
    **{name: name for name in ("left_line", "right_line", "cleared", "crossed", "top_past")},
}


def rows_of_users(users: Sequence[Any], time: float, dt: float) -> Table:
    rows = blank_rows(len(users), dt)
    rows["t"] = time
    if users:
        rows[list(COLUMNS.values())] = list(map(attrgetter(*COLUMNS), users))
    return rows


def fill_users(users: Sequence[Any], rows: Table) -> None:
    for user, values in zip(users, rows[list(COLUMNS.values())].tolist(), strict=True):
        for field, value in zip(COLUMNS, values, strict=True):
            setattr(user, field, value)
