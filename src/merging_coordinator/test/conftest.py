"""Road users on a site whose acceleration lane runs from 400 to 650 m, beside two main lanes."""

import pytest

from cav_controller import Settings
from cav_controller.records import plain_record
from cav_controller.road.map import NO_LANE
from merging_coordinator.api import OURS, LaneView, RoadUser

LINE = {"width": 3.2, "line": [[0, 0, 0], [1000, 1000, 0]]}
SITE = {"first": [0, 0], "meet": 400, "end": 650, "release": [900, 1000], "last": 1000}
SITE |= {"spare": 0, "euler": False, "change_time": 0, "lanes": [LINE] * 3}
CAR = {"accel": 2.6, "decel": 4.5, "emergency_decel": 9.0, "tau": 1.0, "min_gap": 2.5}
CAR |= {"length": 5.0, "top": 25.0, "top_ahead": 25.0, "top_meet": 25.0, "speed_limit": 25.0}
CAR |= {"v": 25.0, "driver": OURS, "also": NO_LANE, "may_change": 1}


class OnRamp:
    def __init__(self, site=None, **control):
        control = {"law": "planned", "dt": 0.2} | control
        settings = Settings.read({"road": {"site": SITE | (site or {})}, "control": control})
        self.p, self.road = settings.parameters, settings.road.map

    def view(self, *cars, time=0.0):
        """Each car is (lane, x), and perhaps other fields. They are numbered as they are given."""
        users = [
            plain_record(RoadUser)
            | CAR
            | {"lane": lane, "x": x, "vehicle": number, "slot": number}
            | dict(*more)
            for number, (lane, x, *more) in enumerate(cars)
        ]
        return LaneView(time, self.road, sorted(users, key=lambda user: -user["x"]))


@pytest.fixture
def on_ramp():
    return OnRamp
