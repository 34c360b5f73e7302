import pytest

from cav_controller import InputError
from merging_robots.track.waypoints import read_waypoints


def read(folder, text, encoding="utf-8"):
    (folder / "lane.csv").write_text(text, encoding)
    return read_waypoints("lane.csv", folder, "lanes.main").tolist()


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
