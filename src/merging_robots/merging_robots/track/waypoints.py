"""Read a lane's waypoints from a list in the track file, or from the table that it names."""

from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.config.declarations import Number, shown
from cav_controller.config.errors import InputError
from cav_controller.records import Table
from merging_sim.inputs.traffic.cells import MARKS

from .waypoint_table import WaypointTable

_COORDINATE = Number(-1e7, 1e7)


def _file_keys(value: Any, key: str) -> dict[str, str]:
    given = value if isinstance(value, dict) else {"file": value}
    if (
        given.keys() - {"decimal_mark"} not in ({"file"}, {"file", "x", "y"})
        or given.get("decimal_mark", "point") not in tuple(MARKS)
        or any(one is None or isinstance(one, list | dict) for one in given.values())
    ):
        raise InputError(
            f"{key} must have a file, and may have x with y, and a decimal_mark of point or comma;"
            f" got {shown(value)}"
        )
    return {name: str(one) for name, one in given.items()}


def read_waypoints(value: Any, folder: Path, key: str, notes: list[str]) -> Table:
    """Return the points as complex numbers, x + iy, in metres. Unused columns get a note."""
    listed = value
    if isinstance(value, str | dict):
        given = _file_keys(value, key)
        table = WaypointTable(folder / Path(given["file"]).expanduser(), key, given)
        listed = table.points().tolist()
        if table.unused:
            notes.append(f"{key}: unused columns: {', '.join(map(shown, table.unused))}")
    try:
        points = np.array([[_COORDINATE.read(x), _COORDINATE.read(y)] for x, y in listed])
    except (TypeError, ValueError):
        raise InputError(
            f"{key} must be [[x, y], ...] in m, each {_COORDINATE}, or a file; got {shown(value)}"
        ) from None
    if len(np.unique(points, axis=0)) < 2:
        raise InputError(f"{key} needs two different waypoints or more")
    waypoints: Table = points[:, 0] + 1j * points[:, 1]
    return waypoints
