"""Load a track file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.config.declarations import part_of, shown, unknown_key
from cav_controller.config.errors import InputError
from cav_controller.law.model import ROADS
from merging_sim.inputs import limits
from merging_sim.inputs.scenario import check_format
from merging_sim.inputs.strict_yaml import parse_yaml
from merging_sim.inputs.text_file import read_text
from merging_sim.inputs.traffic.arrivals import Table

from .junction import find_junction
from .lane import Lane, place_name, smoothed
from .layout import Track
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


def _lane_of(waypoints: Table, name: str, body: Body) -> Lane:
    """Return the smooth lane through the waypoints. It is a loop if it ends where it began."""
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
    return Lane(smoothed(waypoints, closed, body.length), closed)


def _completed(ramp: Table, main: Lane, body: Body) -> Table:
    """Extend a ramp that ends on the main lane: to that lane's end, or round to its own start."""
    ends = [main.locate(point)[0] for point in (ramp[-1], ramp[0])]
    joins, leaves = (
        abs(main.point_at(s) - at) <= body.width
        for s, at in zip(ends, (ramp[-1], ramp[0]), strict=True)
    )
    if main.closed and not (joins and leaves):
        raise InputError(
            "lanes.main is a loop, so lanes.ramp must be one too, or begin and end on it;"
            f" it has an end at {place_name(ramp[0 if joins else -1])}"
        )
    last = ends[0] + (ends[1] - ends[0]) % main.length if main.closed else main.length
    if not joins or last - ends[0] < body.length:
        return ramp
    # The added points keep clear of the ramp's corners, which leaves room to round those.
    first = min(abs(ramp[-1] - ramp[-2]), (last - ends[0]) / 3)
    final = last - min(abs(ramp[1] - ramp[0]), (last - ends[0]) / 3) * main.closed
    onward = [
        main.point_at(s)
        for s in np.linspace(ends[0] + first, final, 2 + int((final - ends[0]) / body.length * 2))
    ]
    return np.concatenate([ramp, onward, ramp[:1] if main.closed else []])


def _lanes(values: Mapping[str, Any], folder: Path, body: Body) -> tuple[Lane, Lane]:
    lanes = part_of(values, "lanes")
    for name in lanes.keys() - set(ROADS):
        raise unknown_key(f"lanes.{name}", (f"lanes.{road}" for road in ROADS))
    main_points, ramp_points = (
        read_waypoints(lanes.get(name), folder, f"lanes.{name}") for name in ROADS
    )
    main, ramp = _lane_of(main_points, "main", body), _lane_of(ramp_points, "ramp", body)
    if not ramp.closed:
        ramp = _lane_of(_completed(ramp_points, main, body), "ramp", body)
    if ramp.closed and not main.closed:
        raise InputError(
            "lanes.ramp is a loop, so lanes.main must be one too: end it where it begins"
        )
    return main, ramp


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


def load_track(source: str, overrides: Mapping[str, object], needs_room: bool = True) -> Track:
    """Load a track. If it cannot work, raise `InputError` with the place and the cause.

    A car that is calibrated drives alone, so its track needs no room for merging and queueing.
    """
    path = find_track(source)
    values = parse_yaml(read_text(path, limits.SCENARIO_BYTES, "track"), str(path))
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold sections such as lanes: and cars:")
    check_format(values.get("format_version", 1), "the track")
    for dotted, value in overrides.items():
        part, _, field = dotted.partition(".")
        values[part] = {**part_of(values, part), field: value}
    for name in values.keys() - set(_PARTS):
        raise unknown_key(name, _PARTS)
    body = Body.read(values)
    junction = find_junction(
        _lanes(values, path.parent, body), body.length, body.width + 2 * body.lane_tolerance
    )
    keys = {name: values.get(name) for name in _SCENARIO_PARTS}
    track = Track(junction, body, _cars(values), keys, TrackerFrame.read(values))
    if needs_room:
        check_room(track)
    return track
