"""The data that the page's scripts draw, as plain lists and packed columns."""

import base64
import gzip
from typing import Any

import numpy as np

from cav_controller.config.sections import Road
from cav_controller.law.model import ROADS
from cav_controller.law.rows import ROW_NAMES

from ..inputs.traffic.arrivals import Table
from ..results.tables import VIOLATION
from ..views import style
from ..views.geometry import pose
from ..views.lane_scene import LaneScene
from ..views.scene import Strip, car_size, enlargement, road_strips
from .analysis import Run, shared_interval, shared_span
from .charts import PANELS, chart_columns
from .flow import flow_of
from .focus import Focus
from .lanes import lanes_of, merging_point
from .matching import sumo_names, twins
from .moments import pass_group

_ABSENT = -(2**31)
_MARGINS, _MARGIN_SCALE = ("rear_margin", "merge_margin"), 10_000
_DEFAULT_SCALE = 1000
_LANE_COLUMNS = ("lane", "also", "driver")
_SAMPLES = 2001  # along a road, from which the animation takes a car's pose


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


def _strips(strips: list[Strip]) -> list[dict[str, Any]]:
    return [{**strip._asdict(), "points": strip.points.tolist()} for strip in strips]


def _ideal_road(road: Road) -> dict[str, Any]:
    samples = np.linspace(-road.approach, road.length + road.downstream, _SAMPLES)
    return {
        "tightMargin": style.tight_margin(road),
        "carSize": [enlargement(road) * size for size in car_size(road)],
        "strips": _strips(road_strips(road)),
        "span": [samples[0], samples[-1]],
        "poses": [np.round(pose(road, one, samples), 4).tolist() for one in range(len(ROADS))],
        "mergeLines": [road.length],
    }


def _on_ramp(site: dict[str, Any]) -> dict[str, Any]:
    scene, samples = LaneScene(site), np.linspace(0, site["last"], _SAMPLES)
    across = [np.interp(samples, line[:, 0], line[:, 2]) for line in scene.lines]
    return {
        "laneWidth": scene.lane_width,
        "strips": _strips(scene.strips),
        "span": [samples[0], samples[-1]],
        "poses": [np.round([samples - site["meet"], y, 0 * y], 2).tolist() for y in across],
        "mergeLines": [site["meet"], site["end"]],
    }


def _tracks(run: Run, other: Run | None) -> dict[str, Any]:
    """Return the excerpt, and for each vehicle in it what does not change from row to row."""
    rows = run.excerpt
    numbers, firsts, counts = np.unique(rows["vehicle"], return_index=True, return_counts=True)
    columns = chart_columns(rows)
    columns["t"] = rows["t"] - np.repeat(rows["t"][firsts], counts)
    each = {"number": numbers.tolist(), "road": rows["road"][firsts].tolist()}
    if run.settings.road.site:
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


def _traffic(run: Run, interval: float) -> dict[str, Any]:
    queue, flow = run.queue, flow_of(run.record.vehicles, run.span, interval)
    return {
        "queue": queue
        and {
            "t": _listed(queue.times),
            "counts": queue.counts.T.tolist(),
            "neverIn": run.record.summary.get("never_in"),
        },
        "flow": {name: _listed(values) for name, values in flow._asdict().items()},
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
    road = run.settings.road
    return {
        "label": run.label,
        "isOnRamp": bool(road.site),
        "dt": run.settings.control.dt,
        "lanes": [lane._asdict() for lane in lanes_of(road)],
        "mergingPoint": merging_point(road),
        **(_on_ramp(road.site) if road.site else _ideal_road(road)),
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
        "panels": PANELS,
        "rowNames": ROW_NAMES,
        "roadNames": ROADS,
        "absent": _ABSENT,
        "style": {name: value for name, value in vars(style).items() if name.isupper()},
    }
