"""The same map describes the ideal road, a robots' track and a site in a network."""

import math

import numpy as np
import pytest

from cav_controller.config.sections import Road
from cav_controller.road import map as road_map
from cav_controller.road.building import site_map
from cav_controller.road.map import MAIN, NO_LANE, RAMP, SPARE, Merge


def lane(start, end, north):
    return {"width": 3.2, "line": [[start, start, north], [end, end, north]]}


SITE = {"first": [50, 250], "meet": 400, "end": 650, "spare": 100}
SITE |= {"lanes": [lane(0, 900, 0), lane(200, 650, -3.2), lane(0, 900, 3.2)]}


def test_the_ideal_ramp_leads_into_the_main_road_at_the_origin():
    road = Road(length=300, downstream=80, approach=20).map
    assert road_map.merge_at(road, 0) == Merge(RAMP, MAIN, 300, 300)
    assert road_map.extent(road) == (-20, 380) and not road_map.has_lane_changes(road)
    for one in (MAIN, RAMP):
        assert road_map.pose(road, one, 300) == pytest.approx((0, 0, 0))
    reached = road_map.lanes_reached(road, np.array([RAMP, RAMP, MAIN]), np.array([299, 300, 10]))
    assert reached.tolist() == [RAMP, MAIN, MAIN]


def test_x_is_the_distance_along_the_ramps_bend():
    points = road_map.centre_line(Road(length=300).map, RAMP, 30, 290)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(260, abs=0.01)


def test_a_track_keeps_its_own_shape_and_its_cars_size():
    lines = {"main": [[0, 0, 0], [14, 0, 14]], "ramp": [[0, 2, 0], [14, 2, 14]]}
    road = Road(length=10, downstream=4, outline=lines | {"car": [0.5, 0.3]}).map
    assert road_map.pose(road, RAMP, 7) == pytest.approx((2, 7, math.pi / 2))
    assert road.body == (0.5, 0.3)


def test_a_sites_lanes_lie_side_by_side_and_only_the_ramp_ends():
    road = site_map(SITE)
    assert road_map.left_to_right(road) == [SPARE, MAIN, RAMP]
    assert road.lanes[["left", "right"]].tolist() == [
        (SPARE, RAMP),
        (MAIN, NO_LANE),
        (NO_LANE, MAIN),
    ]
    assert road.lanes["left_from"].tolist() == [100, 400, math.inf]
    assert road_map.lines_of(road, RAMP) == (400, 650)
    assert road_map.lines_of(road, MAIN) == (-math.inf, math.inf)
    assert road_map.pose(road, RAMP, 660) == pytest.approx((260, -3.2, 0))
