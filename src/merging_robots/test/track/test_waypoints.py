import re
import shlex

import pytest

from cav_controller import InputError
from merging_robots.track.waypoints import read_waypoints
from merging_sim.inputs.options import parse_overrides


def read(folder, text, encoding="utf-8", value="lane.csv"):
    (folder / "lane.csv").write_text(text, encoding)
    return read_waypoints(value, folder, "lanes.main", []).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5\n2.25,-1\n",
        "x,y\r\n0,0.5\r\n\r\n2.25,-1\r\n",
        "Lane of the lab\nY;X\n0,5;0\n-1;2,25\n",
        "0.0 0.5\n2.25 -1.0\n",
        "# x_m, y_m, w_tr_right_m, w_tr_left_m\n0, 0.5, 1.1, 1.1\n2.25, -1, 1.1, 1.1\n",
        "# s_m; x_m; y_m; psi_rad; kappa_radpm\n0; 0; 0.5; 0; 0\n2.7; 2.25; -1; 0; 0\n",
        "X (mm)\tY (mm)\n0\t500\n2250\t-1000\n",
        "x,y\ncm,cm\n0,50\n225,-100\n",
        "x (meters),y (meters)\n0,0.5\n2.25,-1\n",
        "# x (centimetres) y (centimetres)\n0 50\n225 -100\n",
        "# measured in mm\n0,500\n2250,-1000\n",
        "x [mm];y [mm]\n0,0;500\n2.250,0;-1.000\n",
        "__time,/odom/pose/pose/position/x,/odom/pose/pose/position/y,/odom/twist/twist/linear/x\n"
        "1,0,0.5,9\n2,2.25,-1,9\n",
        "transform.translation.x,transform.translation.y,transform.rotation.x\n0,.5,0\n2.25,-1,0\n",
        ",x,y\n0,0,0.5\n1,2.25,-1\n",
        "%time,field.pose.position.x,field.pose.position.y,field.pose.orientation.x\n"
        "1,0,0.5,0\n2,2.25,-1,0\n",
    ],
)
def test_waypoints_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text) == pytest.approx([0.5j, 2.25 - 1j])
    assert read(tmp_path, text, "utf-16") == read(tmp_path, text, "utf-8-sig")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("lat,lon\n48.1,11.5\n48.2,11.6\n", "names one column x and one y"),
        ("x,y\n0,0\n1,nan\n", "row 3: x and y must be numbers"),
        ("x,y\n0,0\n1,1\n2\n", "row 4"),
        ("x,y\n0,0\n#DIV/0!,1\n2,2\n", "row 3"),
        ("x,y\n1,1\n1,1\n", "two different waypoints"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "cause", "last_points"),
    [
        ("x (mm);y (mm)\n0;0\n9.000;0\n", "decimals or thousands", [0.009, 9]),
        ("0,1\n2,1\n11,1\n", "may be a header", [11 + 1j, 11 + 1j]),
        (",0,1\n0,2,1\n1,11,3\n", "may be a header", [11 + 3j]),
        ("0.0,5,1\n0.1,6,2\n0.2,8,4\n", "an index or a time", [0.2 + 8j, 8 + 4j]),
        ("east,north_cm\n0,0\n3,400\n", "names one column x", [3 + 4j]),
        ("a/pose/x,a/pose/y,b/pose/x,b/pose/y\n0,0,1,1\n2,3,4,5\n", "several", [2 + 3j, 4 + 5j]),
        ("# x (yd), y (yd)\n0,0\n100,0\n", "unknown unit 'yd'", [100, 1, 0.1, 30.48, 2.54]),
        ("lane,x,y\na,0,0\nb,9,0\n", "a file holds one lane", [9]),
    ],
)
def test_each_offer_can_be_pasted_and_gives_its_reading(tmp_path, text, cause, last_points):
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path, text)
    offers = re.findall(r"--set (.*?) if ", str(refusal.value))
    values = [parse_overrides(shlex.split(offer))["lanes.main"] for offer in offers]
    found = [read(tmp_path, text, value=value) for value in values]
    assert [points[-1] for points in found] == pytest.approx(last_points)
    assert len(set(map(tuple, found))) == len(found)


def test_unused_columns_are_noted(tmp_path):
    (tmp_path / "lane.csv").write_text("t,x,y,yaw\n0,0,0,0\n1,9,0,0\n")
    read_waypoints("lane.csv", tmp_path, "lanes.main", notes := [])
    assert notes == ["lanes.main: unused columns: 't', 'yaw'"]
