"""Road users beside an acceleration lane from 400 to 650 m, with an exit that forks off at 800 m.

The main road has two lanes. At 1,000 m the first leads into its own start, as on a ring.
"""

import math

import pytest

from cav_controller import Settings
from cav_controller.records import plain_record
from cav_controller.road.map import BRANCH, FORK, MAIN, NO_LANE, NO_LINK, ONWARD, RAMP
from merging_coordinator.api import OURS, RoadUser, view_of

FAST, EXIT = 2, 3


def lane(level, start, end):
    line = [[start, start, 3 * level], [end, end, 3 * level]]
    return {"name": f"lane{level}{start}", "width": 3.2, "level": level, "line": line, "pieces": []}


MERGE = {"edge": "a", "kind": "on-ramp", "minor": RAMP, "major": MAIN, "start": 400, "line": 650}
SITE = {
    **{
        "euler": False,
        "change_time": 0,
        "types": ["car"],
        "merges": [MERGE | {"lanes": [0, 1, 2]}],
    },
    "lanes": [lane(0, 0, 1000), lane(-1, 0, 650), lane(1, 0, 1000), lane(-1, 800, 1000)],
    "links": [
        [MAIN, EXIT, FORK, 800, 830, 0],
        [MAIN, MAIN, ONWARD, 1000, 1000, -1000],
        [EXIT, MAIN, BRANCH, 800, 830, 0],
    ],
}
CAR = {"accel": 2.6, "decel": 4.5, "emergency_decel": 9.0, "tau": 1.0, "min_gap": 2.5}
CAR |= {"length": 5.0, "top": 25.0, "top_ahead": 25.0, "top_meet": 25.0, "speed_limit": 25.0}
CAR |= {"v": 25.0, "driver": OURS, "turn": NO_LINK, "cleared": NO_LINK, "crossed": NO_LINK}
CAR |= dict.fromkeys(("also", "left", "right", "goal"), NO_LANE)
CAR |= dict.fromkeys(("line", "left_line", "right_line", "change_from"), math.inf)


def rules(lane, x):
    """Return what the plant would say of a vehicle that stays on the main road."""
    if lane == RAMP:
        needs = {"line": 650.0, "changes": 1, "goal": MAIN, "change_from": 400.0}
        return needs | {"left": MAIN if x > 405 else NO_LANE}
    return {MAIN: {"left": FAST}, FAST: {"right": MAIN}}.get(lane, {})


class OnRamp:
    def __init__(self, site=None, network=None, **control):
        keys = {"road": {"site": SITE | (site or {})}, "network": network or {}}
        settings = Settings.read(keys | {"control": {"law": "planned", "dt": 0.2} | control})
        p, self.road = settings.parameters, settings.road.map
        self.p = p._replace(uses=p.uses._replace(link=False))

    def view(self, *cars, time=0.0):
        """Each car is (lane, x), and perhaps other fields. They are numbered as they are given."""
        users = [
            plain_record(RoadUser)
            | CAR
            | rules(lane, x)
            | {"lane": lane, "x": x, "vehicle": number, "slot": number}
            | dict(*more)
            for number, (lane, x, *more) in enumerate(cars)
        ]
        return view_of(time, self.road, sorted(users, key=lambda user: -user["x"]))


@pytest.fixture
def on_ramp():
    return OnRamp
