import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from merging_robots.track.frame import Frame

PLAIN = {"is_own": False, "axes": ["x", "y", "z"], "origin": [0, 0, 0]}


def frame(heading_offset=0, pose_offset=0, **keys):
    return Frame(**PLAIN | keys, heading_offset=heading_offset, pose_offset=pose_offset)


@pytest.mark.parametrize(
    ("keys", "position", "turn", "point", "degrees"),
    [
        ({"axes": ["x", "-z", "y"]}, (1, 0.1, -2), ("y", 30), 1 + 2j, 30),
        ({"axes": ["x", "-y", "z"]}, (1, -2, 0.1), ("z", -30), 1 + 2j, 30),
        ({"origin": [5, 1, 90]}, (1, 2, 0.1), ("z", 30), 3 + 2j, 120),
        ({"heading_offset": 90, "pose_offset": 0.5}, (1, 2, 0.1), ("z", 0), 1 + 2.5j, 90),
    ],
)
def test_a_pose_is_brought_into_the_frame_of_the_lanes(keys, position, turn, point, degrees):
    quaternion = tuple(Rotation.from_euler(*turn, degrees=True).as_quat())
    found = frame(**keys).to_track(position, quaternion)
    assert found == pytest.approx((point, math.radians(degrees), 0.1, 0))
    position_back, quaternion_back = frame(**keys).from_track(found.point, found.heading)
    assert np.abs(np.subtract(position_back, position)).sum() == pytest.approx(0.1)
    assert quaternion_back == pytest.approx(quaternion)


def test_a_car_on_its_side_is_tilted_whichever_axis_is_up():
    quaternion = tuple(Rotation.from_euler("x", 90, degrees=True).as_quat())
    assert frame(axes=["x", "-z", "y"]).to_track((0, 0, 0), quaternion).tilt == pytest.approx(
        math.pi / 2
    )
