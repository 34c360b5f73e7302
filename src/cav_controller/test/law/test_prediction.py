"""A vehicle's own state, predicted over steps for which it has sent no command."""

import pytest

from cav_controller.config.settings import Settings
from cav_controller.law.lanes.bound import as_ballistic
from cav_controller.law.lanes.memory import LaneMemory, start_memory
from cav_controller.law.model import Measurement
from cav_controller.law.prediction import Sent, predict, sent_length
from cav_controller.records import plain_record

LINE = {"width": 3.2, "line": [[0, 0, 0], [900, 900, 0]]}
SITE = {"first": [0, 0], "meet": 400, "end": 600, "release": [800, 900], "last": 900}
SITE |= {"spare": None, "euler": True, "change_time": 0, "lanes": [LINE, LINE]}


@pytest.mark.parametrize("speed", [0.4, 2.0, 2.7, 9.0])
def test_under_euler_steps_a_braking_vehicle_is_predicted_where_sumo_puts_it(speed):
    p = Settings.read({"road": {"site": SITE}, "control": {"law": "planned", "dt": 1}}).parameters
    memory, sent = plain_record(LaneMemory), [plain_record(Sent) for _ in range(sent_length(p))]
    start_memory(p, memory)
    x, v = 100.0, speed
    found = predict(p, memory, sent, as_ballistic(p, Measurement(0, x, v, True, 0, 0)), 2.0)
    for _ in range(2):
        v = max(v + p.brake, 0)
        x += v
    assert (found.x + found.v / 2, found.v) == pytest.approx((x, v))
