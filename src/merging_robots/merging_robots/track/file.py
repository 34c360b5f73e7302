"""Load a track file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.config.declarations import part_of, shown, unknown_key
from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import ROADS
from merging_sim.inputs import limits
from merging_sim.inputs.scenario import check_format
from merging_sim.inputs.strict_yaml import parse_yaml
from merging_sim.inputs.text_file import read_text

from .junction import find_junction
from .lane import Lane, TrackError, smoothed
from .layout import Track
from .ramp import fitted
from .room import check_room
from .sections import Body, Car, TrackerFrame
from .waypoints import read_waypoints

LAB = Path(__file__).parents[1] / "lab" / "lab.yaml"
_SCENARIO_PARTS = ("limits", "safety", "control", "noise")
_PARTS = ("format_version", "lanes", "car", "cars", "tracker", *_SCENARIO_PARTS)
_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_LONGEST_LANE = 5000  # car lengths


def find_track(source: str) -> Path:
    """Return the track file's path. `lab` names the shipped track, unless a file has that name."""
    if not source:
        raise InputError("name the track file, as in track:=lab.yaml")
    return (
        LAB
        if source == "lab" and not Path(source).is_file()
        else Path(source).expanduser().absolute()
    )


def _listed(
    values: Mapping[str, Any], name: str, folder: Path, body: Body, notes: list[str]
) -> tuple[Lane, Table]:
    """Return a smooth lane and its waypoints. It is a loop if it ends where it began."""
    waypoints = read_waypoints(part_of(values, "lanes").get(name), folder, f"lanes.{name}", notes)
    length = float(np.abs(np.diff(waypoints)).sum())
    if not 2 * body.length <= length <= _LONGEST_LANE * body.length:
        raise InputError(
            f"lanes.{name} is {length:.4g} m long, for a car of {body.length:g} m;"
            " are both in metres?"
        )
    closed = bool(abs(waypoints[-1] - waypoints[0]) < body.length and length > 4 * body.length)
    if closed:  # a recorded lap may run a little past its start, or stop short of it
        while len(waypoints) > 3 and abs(waypoints[-1] - waypoints[0]) < body.length:
            waypoints = waypoints[:-1]
        waypoints = np.append(waypoints, waypoints[0])
    return Lane(smoothed(waypoints, closed, body.length), closed), waypoints


def _lanes(
    values: Mapping[str, Any], folder: Path, body: Body, notes: list[str]
) -> tuple[Lane, Lane]:
    for name in part_of(values, "lanes").keys() - set(ROADS):
        raise unknown_key(f"lanes.{name}", (f"lanes.{road}" for road in ROADS))
    main, ramp = (_listed(values, name, folder, body, notes) for name in ROADS)
    return main[0], fitted(*ramp, *main, body)


def _cars(values: Mapping[str, Any]) -> dict[str, Car]:
    cars, topics = {}, set()
    for name, keys in part_of(values, "cars").items():
        if not re.fullmatch(r"\w+", name, re.ASCII):
            raise InputError(f"a car's name must be of letters, digits and _; got {shown(name)}")
        try:
            cars[name] = car = Car.read({Car.name: keys})
        except InputError as error:
            raise InputError(str(error).replace(Car.name, f"cars.{name}")) from None
        for topic in (car.pose, car.drive):
            if not _TOPIC.fullmatch(topic) or topic.lstrip("/") in topics:
                raise InputError(
                    f"cars.{name} needs topics of its own, as in /{name}/odom; got {shown(topic)}"
                )
            topics.add(topic.lstrip("/"))
    if not cars:
        raise InputError(
            "cars must list each car, as in red: {lane: main, pose: odom, drive: cmd_vel}"
        )
    return cars


def _read(source: str, overrides: Mapping[str, object]) -> tuple[dict[str, Any], Path]:
    """Return the track file's sections, and its folder."""
    path = find_track(source)
    values = parse_yaml(read_text(path, limits.SCENARIO_BYTES, "track"), str(path))
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold sections such as lanes: and cars:")
    check_format(values.get("format_version", 1), "the track")
    for dotted, value in overrides.items():
        part, _, field = dotted.partition(".")
        values[part] = {**part_of(values, part), field: value}
    return values, path.parent


def load_lanes(source: str, overrides: Mapping[str, object]) -> tuple[list[Lane], Body]:
    """Load only the lanes and the cars' size, which a refused track may still have."""
    values, folder = _read(source, overrides)
    body = Body.read(values)
    try:
        return list(_lanes(values, folder, body, [])), body
    except TrackError:  # The lanes do not fit together, so each is taken as it was listed.
        return [_listed(values, name, folder, body, [])[0] for name in ROADS], body


def load_track(source: str, overrides: Mapping[str, object], needs_room: bool = True) -> Track:
    """Load a track. If it cannot work, raise `InputError` with the place and the cause.

    A car that is calibrated drives alone, so its track needs no room for merging and queueing.
    """
    values, folder = _read(source, overrides)
    for name in values.keys() - set(_PARTS):
        raise unknown_key(name, _PARTS)
    body, notes = Body.read(values), list[str]()
    junction = find_junction(
        _lanes(values, folder, body, notes), body.length, body.width + 2 * body.lane_tolerance
    )
    keys = {name: values.get(name) for name in _SCENARIO_PARTS}
    track = Track(junction, body, _cars(values), keys, TrackerFrame.read(values))
    track.notes = notes
    if needs_room:
        check_room(track)
    return track
