"""The same map describes the ideal road, a robots' track and a site in a network."""

import math

import numpy as np
import pytest

from cav_controller.config.sections import Road
from cav_controller.road import map as road_map
from cav_controller.road.map import MAIN, NO_MERGE, RAMP, Merge


def lane(start, end, level):
    line = [[start, start, 3.2 * level], [end, end, 3.2 * level]]
    return {"name": f"from{start}", "width": 3.2, "level": level, "line": line, "pieces": []}


def merge(minor, start, line):
    found = {"edge": "", "kind": "on-ramp", "minor": minor, "major": MAIN, "lanes": [MAIN, minor]}
    return found | {"start": start, "line": line}


SITE = {"euler": False, "change_time": 0, "types": [], "links": []}
SITE |= {"lanes": [lane(0, 2000, 0), lane(200, 650, -1), lane(-50, 2000, 1), lane(700, 1100, -1)]}
SITE |= {"merges": [merge(RAMP, 500, 650), merge(3, 950, 1100)]}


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


def test_a_networks_lanes_lie_side_by_side_and_its_merges_share_out_the_road():
    road = Road.read({"road": {"site": SITE}}).map
    assert road_map.left_to_right(road) == [2, MAIN, RAMP, 3]
    near = [road_map.merge_near(road, MAIN, x) for x in (49, 50, 799, 800, 1499, 1500)]
    assert (
        near == [NO_MERGE, 0, 0, 1, 1, NO_MERGE] and road_map.merge_near(road, 2, 600) == NO_MERGE
    )
    assert road_map.merge_lines(road, MAIN) == [500, 650, 950, 1100]
    assert road_map.pose(road, RAMP, 660) == pytest.approx((160, -3.2, 0))


def test_of_many_lanes_only_the_busiest_are_shown():
    road = Road.read({"road": {"site": SITE | {"lanes": SITE["lanes"] * 3}}}).map
    assert sorted(road_map.left_to_right(road, [np.array([9, -1, 9]), np.array([4])])) == [4, 9]
    busy = np.repeat(np.arange(12), np.arange(12))
    assert sorted(road_map.left_to_right(road, [busy])) == list(range(4, 12))
