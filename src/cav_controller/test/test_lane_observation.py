import pytest

from cav_controller import Settings
from cav_controller.road.map import MAIN, NO_LANE, RAMP, Merge
from cav_controller.user_code.lane_observation import lane_observation, wish_of_action

SPARE = 2


def user(lane, x, v, also=NO_LANE):
    return {"lane": lane, "also": also, "x": x, "v": v, "u": 0.5, "length": 5, "top_ahead": 28}


def test_a_vehicle_sees_its_leader_and_follower_in_both_lanes():
    users = [
        user(RAMP, 700, 9),  # out of sight
        user(SPARE, 470, 31, also=MAIN),
        user(SPARE, 460, 33),
        user(RAMP, 450, 20),
        user(MAIN, 448, 26),  # alongside
        user(RAMP, 420, 17),
    ]
    merge = Merge(RAMP, MAIN, start=400, line=800)
    own, ramp, main = [1, -50, 350, 20, 28, 0.5], [200, 0, 25, -3], [15, 11, -3, 6]
    assert lane_observation(merge, users, 3).tolist() == [*own, *ramp, *main]
    main, ramp = [17, 5, 200, 0], [-3, -6, 23, -9]
    assert lane_observation(merge, users, 4).tolist() == [0, -48, 352, 26, 28, 0.5, *main, *ramp]


@pytest.mark.parametrize(("action", "wish"), [(0, 0), (0.5, 0.6), (3, 1.2), (-0.5, -1), (-3, -2)])
def test_an_action_is_a_share_of_the_vehicles_own_limits(action, wish):
    assert wish_of_action(Settings().parameters, {"accel": 1.2, "decel": 4.5}, action) == wish
