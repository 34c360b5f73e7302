import io
import math

import pytest

from cav_controller.config.sections import Road
from merging_coordinator.api import OURS
from merging_sim.views.live_status import LiveStatus

CARS = [(9, 1, 160.0, math.nan), (10, 0, 120.0, 1.0), (11, 1, 100.0, 9.0), (12, 0, 40.0, -0.5)]
FRAME = LiveStatus("ocbf", Road(length=150, downstream=50).map).frame._replace(
    time=12.3, cars=[(*car, OURS, 0.0) for car in CARS], merged=10, least_margin=-0.5
)


def picture(width, encoding="utf-8", frame=FRAME):
    console = pytest.importorskip("rich.console")
    from merging_sim.views.road_text import RoadText

    file = io.TextIOWrapper(io.BytesIO(), encoding)
    console.Console(file=file, width=width, color_system=None).print(RoadText(frame))
    file.seek(0)
    return [line.rstrip() for line in file]


def test_cars_stand_where_they_are_and_a_violation_shows_without_colour():
    assert picture(66) == [
        "ocbf   t = 12.3 s   10 merged   least margin -0.5 m",
        "main ──────────12!─────────────────────10>────────┬─9>────────────",
        "ramp ────────────────────────────11>──────────────╯",
        "order: 10 main, 11 ramp, 12 main",
    ]


def test_an_infeasible_car_shows_without_colour():
    assert "11x" in picture(66, frame=FRAME._replace(infeasible=[11]))[2]


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_narrow_window_keeps_every_car_and_the_least_margin(encoding):
    lines = picture(24, encoding)
    assert max(map(len, lines)) <= 24
    assert "least margin -0.5 m" in lines
    assert sum(line.count(">") + line.count("!") for line in lines) == len(CARS)
