"""The data that the page's scripts draw, as plain lists and packed columns."""

import base64
import gzip
from typing import Any

import numpy as np

from cav_controller.law.rows import ROW_NAMES
from cav_controller.records import Table
from cav_controller.road.map import (
    ROADS,
    RoadMap,
    has_lane_changes,
    lane_names,
    main_line,
    merge_lines,
)

from ..results.rows import VIOLATION
from ..views import style
from ..views.scene import Scene
from .analysis import Run, shared_interval, shared_span
from .charts import PANELS, chart_columns
from .flow import counted_flow, flow_of
from .focus import Focus
from .matching import sumo_names, twins
from .merges import QUEUING
from .moments import pass_group
from .queues import Queue

_ABSENT = -(2**31)
_MARGINS, _MARGIN_SCALE = ("rear_margin", "merge_margin"), 10_000
_DEFAULT_SCALE = 1000
_LANE_COLUMNS = ("lane", "also", "driver", "gap")
_POSE = ("x", "east", "north", "heading")


def _packed(values: Table, scale: int) -> dict[str, Any]:
    """Compress a column to about a byte a value, for `unpack` in data.js.

    The values become 32-bit integers, whose differences are grouped by byte and gzipped.
    """
    scaled = np.clip(np.round(values.astype(float) * scale), _ABSENT + 1, -_ABSENT - 1)
    whole = np.where(np.isnan(scaled), _ABSENT, scaled).astype("<i4")
    planes = np.diff(whole, prepend=np.int32(0)).view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"scale": scale, "data": base64.b64encode(gzip.compress(planes, 4, mtime=0)).decode()}


def _packed_column(name: str, values: Table) -> dict[str, Any]:
    if name in _MARGINS:  # A violation must not be rounded to 0.
        values = np.where(values < VIOLATION, np.minimum(values, -1 / _MARGIN_SCALE), values)
        return _packed(values, _MARGIN_SCALE)
    return _packed(values, _DEFAULT_SCALE if values.dtype.kind == "f" else 1)


def _listed(values: Table, decimals: int = 3) -> Any:
    """Return rounded values as nested lists, with None for NaN, which JSON lacks."""
    return np.where(np.isnan(values), np.array(None), np.round(values, decimals)).tolist()


def _road_data(road: RoadMap) -> dict[str, Any]:
    """A network is drawn to scale, and the cars of the ideal road enlarged."""
    scene, points = Scene(road, is_enlarged=not has_lane_changes(road)), road.points
    lines = np.split(points, np.flatnonzero(np.diff(points["lane"])) + 1)
    return {
        "hasLaneChanges": has_lane_changes(road),
        "laneNames": lane_names(road),
        "mergingPoint": main_line(road),
        "tightMargin": style.tight_margin(road),
        "carSize": scene.car_size,
        "strips": [{**one._asdict(), "points": _listed(one.points)} for one in scene.strips],
        "lines": [{name: _listed(line[name], 4) for name in _POSE} for line in lines],
    }


def _tracks(run: Run, other: Run | None) -> dict[str, Any]:
    """Return the excerpt, and for each vehicle in it what does not change from row to row."""
    rows = run.excerpt
    numbers, firsts, counts = np.unique(rows["vehicle"], return_index=True, return_counts=True)
    columns = chart_columns(rows) | {"leader": rows["leader"]}
    columns["t"] = rows["t"] - np.repeat(rows["t"][firsts], counts)
    each = {"number": numbers.tolist(), "road": rows["road"][firsts].tolist()}
    if has_lane_changes(run.settings.road.map):
        columns |= {name: rows[name] for name in _LANE_COLUMNS}
        each["length"] = rows["length"][firsts].tolist()
        each["name"] = list(map(sumo_names(run.record).get, each["number"]))
    if other:
        each["twin"] = list(map(twins(run.record, other.record).get, each["number"]))
    return {
        "vehicles": each,
        "starts": rows["t"][firsts].tolist(),
        "offsets": [*firsts.tolist(), len(rows)],
        "columns": {name: _packed_column(name, values) for name, values in columns.items()},
    }


def _queue_data(queue: Queue | None) -> dict[str, Any] | None:
    return queue and {"t": _listed(queue.times), "counts": queue.counts.T.tolist()}


def _places(run: Run, interval: float) -> list[dict[str, Any]]:
    """Return what can be chosen for the charts: the whole road, and then each merge."""
    road, flow = run.settings.road.map, flow_of(run.record, run.span, interval)
    places: list[dict[str, Any]] = [
        {
            "name": "",
            "lanes": [
                one._asdict() | {"lines": merge_lines(road, one.number)} for one in run.grid.lanes
            ],
            "lines": sorted({*road.merges["start"].tolist(), *road.merges["line"].tolist()}),
            "queue": _queue_data(run.queue),
            "flow": {name: _listed(values) for name, values in flow._asdict().items()},
        }
    ]
    for name, centre, lanes, lines, passed, queue in run.merges.merges(run.span):
        edges, merging = map(_listed, counted_flow(passed, run.span, interval))
        own: dict[str, Any] = {
            "name": name,
            "centre": centre,
            "lanes": [lane._asdict() for lane in lanes],
        }
        own |= {"lines": lines, "queue": _queue_data(queue)}
        places.append(own | {"flow": {"edges": edges, "merging": merging}})
    return places


def _traffic(run: Run, interval: float) -> dict[str, Any]:
    return {
        "places": _places(run, interval),
        "changes": [
            [*one[:-2], *(_listed(np.array(side), 1) for side in one[-2:])]
            for one in run.changes.listed
        ],
        "humans": _listed(np.vstack([run.humans.places, run.humans.time_and_energy])),
        "speedMaps": [
            {"t": _listed(one.times), "x": _listed(one.places), "speeds": _listed(one.speeds, 2)}
            for one in run.grid.speed_maps()
        ],
        "flowDensity": [
            {name: _listed(getattr(one, name), 2) for name in ("density", "flow", "regions")}
            for one in run.grid.flow_density(interval)
        ],
        "passes": [link._asdict() for link in pass_group(run).links],
    }


def _run_data(run: Run, other: Run | None, interval: float) -> dict[str, Any]:
    return {
        "label": run.label,
        "dt": run.settings.control.dt,
        "stride": run.stride,
        **_road_data(run.settings.road.map),
        **_tracks(run, other),
        **_traffic(run, interval),
    }


def page_data(runs: list[Run], focus: Focus) -> dict[str, Any]:
    interval = shared_interval(runs)
    others = runs[::-1] if len(runs) > 1 else [None]
    return {
        "runs": [_run_data(*pair, interval) for pair in zip(runs, others, strict=True)],
        "focus": focus._asdict(),
        "span": shared_span(runs),
        "interval": interval,
        "queuing": QUEUING,
        "panels": PANELS,
        "rowNames": ROW_NAMES,
        "roadNames": ROADS,
        "absent": _ABSENT,
        "style": {name: value for name, value in vars(style).items() if name.isupper()},
    }
