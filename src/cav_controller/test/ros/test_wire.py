import math
from types import SimpleNamespace

import pytest

from cav_controller import Settings
from cav_controller.ros.wire import Sanity

STAMP = SimpleNamespace(sec=5, nanosec=0)
STATE = {"vehicle": 7, "road": 0, "time": 5.0, "position": 1.0, "speed": 9.0, "acceleration": 0.0}
STATE |= {"arrival_time": 4.0, "entry_time": 4.9, "entry_speed": 9.0}


@pytest.mark.parametrize(
    ("field", "value", "fault"),
    [
        ("speed", 9.0, None),
        ("speed", 1e3, "vehicle 7 has speed = 1000, outside [-3, 60]"),
        ("position", math.nan, "vehicle 7 has position = nan, outside [-5590, 5590]"),
        ("time", 1.7e9, "vehicle 7 has time = 1700000000, outside [0, 5.000001]"),
        ("entry_time", 6.0, "vehicle 7 has entry_time = 6, outside [0, 5.000001]"),
        ("road", 2, "vehicle 7 has road = 2, outside [0, 1]"),
    ],
)
def test_a_fault_names_its_field_and_value(field, value, fault):
    states = SimpleNamespace(stamp=STAMP, vehicles=[SimpleNamespace(**STATE | {field: value})])
    assert Sanity(Settings()).fault_in_states(states) == fault
