import pytest
import yaml
from PIL import Image

from merging_robots.track.file import load_track
from merging_robots.track.lane import TrackError
from merging_sim.cli.main import main
from merging_sim.views.style import UNSAFE

STRAIGHT, RAMP = [[0, 0], [14, 0]], [[1, -2], [4, -2], [7, 0]]
OVAL = [[0, 0], [10, 0], [10, 4], [0, 4], [0, 0]]
CARS = {"a": {"lane": "main", "pose": "a/pose", "drive": "a/cmd_vel"}}


@pytest.fixture
def draw(tmp_path, monkeypatch):
    def run(*flags, lanes=(STRAIGHT, RAMP), cars=CARS):
        values = {"lanes": {"main": lanes[0], "ramp": lanes[1]}, "cars": cars}
        (tmp_path / "track.yaml").write_text(yaml.safe_dump(values))
        return main(["robots", "draw", "track.yaml", *flags])

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize(
    ("lanes", "complaint", "place"),
    [
        ((STRAIGHT, [[1, -2], [9, -2]]), "never meet", 9 - 2j),
        ((STRAIGHT, [[0, -0.3], [14, -0.3]]), "within touch", 0),
        ((OVAL, [[5, 0], [5, 2]]), "has an end", 5 + 2j),
        ((STRAIGHT, OVAL), "must be one too", 14),
        (([[0, 0], [9, 0], [9, 4], [4, 4], [4, -4]], RAMP), "back to itself", 4),
    ],
)
def test_a_refused_track_is_drawn_with_its_fault(draw, tmp_path, capsys, lanes, complaint, place):
    assert draw("--out", "track.svg", lanes=lanes) == 2
    error, picture = capsys.readouterr().err, (tmp_path / "track.svg").read_text()
    assert complaint in error and "drawn in track.svg" in error
    assert complaint in picture and f"stroke: {UNSAFE}" in picture
    with pytest.raises(TrackError) as refusal:
        load_track("track.yaml", {})
    assert refusal.value.place == pytest.approx(place, abs=0.7)


def test_a_refusal_without_a_place_is_drawn_if_there_are_lanes(draw, tmp_path, capsys):
    assert draw("--out", "track.svg", lanes=(STRAIGHT, [[1]])) == 2
    assert "drawn" not in capsys.readouterr().err and not (tmp_path / "track.svg").exists()
    assert draw("--out", "track.svg", cars={}) == 2
    picture = (tmp_path / "track.svg").read_text()
    assert "cars must list each car" in picture and "the fault" not in picture


@pytest.mark.parametrize("name", ["track.png", "track.pdf", "track.svg"])
def test_a_picture_is_replaced_until_someone_edits_it(draw, tmp_path, name):
    assert draw("--out", name, cars={}) == 2
    refused = (tmp_path / name).read_bytes()
    assert draw("--out", name) == 0 and (tmp_path / name).read_bytes() != refused
    (tmp_path / name).write_bytes(edited := b" " + refused)
    assert draw("--out", name) == 2 and (tmp_path / name).read_bytes() == edited


def test_another_file_is_replaced_only_when_asked(draw, tmp_path, capsys):
    (tmp_path / "track.png").write_text("mine")
    assert draw(cars={}) == 2 and (tmp_path / "track.png").read_text() == "mine"
    error = capsys.readouterr().err
    assert "cars must list each car" in error and "--overwrite" in error
    assert draw("--overwrite") == 0
    with Image.open(tmp_path / "track.png") as picture:
        picture.verify()
