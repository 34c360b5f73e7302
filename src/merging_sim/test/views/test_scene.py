import numpy as np

from cav_controller.config.sections import Road
from cav_controller.law.model import Status
from merging_sim.results.rows import blank_rows
from merging_sim.views.live_status import LiveStatus
from merging_sim.views.scene import Scene
from merging_sim.views.style import INFEASIBLE, SAFE, UNSAFE


def three_cars():
    rows = blank_rows(3)
    rows["vehicle"], rows["x"], rows["rear_margin"] = [0, 1, 2], [300, 200, 100], [np.nan, 50, -1]
    rows["status"] = [Status.SOLVED, Status.INFEASIBLE, Status.INFEASIBLE]
    return rows


def test_an_infeasible_car_is_not_green_even_with_room_to_spare():
    colours = [car.colour for car in Scene(Road().map).cars(three_cars())]
    assert colours == [SAFE, INFEASIBLE, UNSAFE]


def test_the_terminal_learns_which_cars_are_infeasible_now():
    status, rows = LiveStatus("ocbf", Road().map), three_cars()
    status.add(0.0, rows)
    assert status.frame.infeasible == [1, 2]
    rows["status"] = Status.SOLVED
    status.add(0.1, rows)
    assert status.frame.infeasible == []
