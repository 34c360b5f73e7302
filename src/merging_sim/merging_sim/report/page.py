"""Build the self-contained HTML page."""

import base64
import gzip
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml
from plotly.offline import get_plotlyjs

from cav_controller.law.model import ROADS
from cav_controller.law.rows import ROW_NAMES

from ..inputs.traffic.arrivals import Table
from ..results.csv_tables import LANE_NAMES
from ..results.record import Record
from ..views import console, lane_summary, style
from ..views.geometry import pose
from ..views.lane_scene import LaneScene, lanes_in_order
from ..views.scene import car_size, enlargement, road_strips
from .charts import PANELS, chart_columns, run_label

_ASSETS = Path(__file__).parent / "assets"
_ABSENT = -(2**31)
_SCALES = {"binding": 1, "violates": 1, "rear_margin": 10_000, "merge_margin": 10_000}
_LANE_COLUMNS = ("lane", "also", "driver")
_DEFAULT_SCALE = 1000
_FIGURES = {
    "merged_vehicles": ("Vehicles merged", "d"),
    "violating_vehicles": ("Vehicles below the safe gap", "d"),
    "close_passes": ("Close passes", "d"),
    "infeasible_steps": ("Infeasible steps", "d"),
    "relaxed_steps": ("Relaxed steps", "d"),
    "missed_steps": ("Steps without a command", "d"),
    "min_rear_margin": ("Least rear-end margin (m)", ".3g"),
    "min_merge_margin": ("Least merging margin (m)", ".3g"),
    "mean_trip_time": ("Mean trip time (s)", ".2f"),
    "mean_trip_energy": ("Mean trip energy ½∫u² (m²/s³)", ".3g"),
    "mean_trip_cost": ("Mean trip cost (m²/s³)", ".4g"),
    "mean_wait": ("Mean wait (s)", ".2f"),
    "mean_travel_time": ("Mean travel time in the zone (s)", ".2f"),
    "mean_energy": ("Mean energy in the zone (m²/s³)", ".3g"),
    "mean_fuel": ("Mean fuel in the zone (mL)", ".1f"),
    "mean_rms_jerk": ("Mean RMS jerk (m/s³)", ".2f"),
    "jerky_share": ("Steps with jerk over 2.5 m/s³", ".2%"),
    "flow": ("Flow (vehicles/h)", ".0f"),
}
_LANE_FIGURES = {
    **{
        group + key: (f"{label.capitalize()}: {name}", digits)
        for key, (label, digits) in lane_summary.FIGURES.items()
        for group, name in lane_summary.GROUPS.items()
    },
    "short_gaps_by_ours": ("Short gaps that are ours", "d"),
    **{key: _FIGURES[key] for key in ("infeasible_steps", "relaxed_steps", "missed_steps", "flow")},
}


def _packed(values: Table, scale: int) -> dict[str, Any]:
    """Compress a column to about a byte a value, for `unpack` in data.js.

    The values become 32-bit integers, whose differences are grouped by byte and gzipped.
    """
    scaled = np.clip(np.round(values.astype(float) * scale), _ABSENT + 1, -_ABSENT - 1)
    whole = np.where(np.isnan(scaled), _ABSENT, scaled).astype("<i4")
    planes = np.diff(whole, prepend=np.int32(0)).view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"scale": scale, "data": base64.b64encode(gzip.compress(planes, 4, mtime=0)).decode()}


def _lane_data(site: dict[str, Any], rows: Table, firsts: Table) -> dict[str, Any]:
    """Return what an on-ramp has in place of the ideal road's data, and beside it."""
    scene, samples = LaneScene(site), np.linspace(0, site["last"], 2001)
    across = [np.interp(samples, line[:, 0], line[:, 2]) for line in scene.lines]
    return {
        "carSize": [scene.lane_width / 2, scene.lane_width],
        "strips": [{**s._asdict(), "points": s.points.tolist()} for s in scene.strips],
        "span": [samples[0], samples[-1]],
        "poses": [np.round([samples - site["meet"], y, 0 * y], 2).tolist() for y in across],
        "lanes": [
            {"number": n, "name": LANE_NAMES[n], "span": scene.lines[n][[0, -1], 0].tolist()}
            for n in lanes_in_order(site)
        ],
        "window": [site["meet"], site["end"]],
        "lengths": rows["length"][firsts].tolist(),
    }


def _run_data(record: Record, rows: Table, label: str) -> dict[str, Any]:
    numbers, firsts, counts = np.unique(rows["vehicle"], return_index=True, return_counts=True)
    columns = chart_columns(rows)
    columns["t"] = rows["t"] - np.repeat(rows["t"][firsts], counts)
    layout = record.scenario.road
    samples = np.linspace(-layout.approach, layout.length + layout.downstream, 2001)
    packed = {name: _packed(v, _SCALES.get(name, _DEFAULT_SCALE)) for name, v in columns.items()}
    if layout.site:
        packed |= {name: _packed(rows[name], 1) for name in _LANE_COLUMNS}
    return {
        "label": label,
        "length": layout.length,
        "tightMargin": style.tight_margin(layout),
        "carSize": [enlargement(layout) * size for size in car_size(layout)],
        "strips": [{**s._asdict(), "points": s.points.tolist()} for s in road_strips(layout)],
        "span": [samples[0], samples[-1]],
        "poses": [np.round(pose(layout, road, samples), 4).tolist() for road in range(len(ROADS))],
        "numbers": numbers.tolist(),
        "roads": rows["road"][firsts].tolist(),
        "starts": rows["t"][firsts].tolist(),
        "offsets": [*firsts.tolist(), len(rows)],
        "columns": packed,
        **(_lane_data(layout.site, rows, firsts) if layout.site else {}),
    }


def _figures(records: list[Record]) -> list[list[str]]:
    table, figures = [], dict[str, tuple[str, str]]()
    for record in records:
        figures |= _LANE_FIGURES if record.summary.get("on_ramp") else _FIGURES
    for key, (label, digits) in figures.items():
        values: list[Any] = [record.summary.get(key) for record in records]
        cells = [
            console.figure(value, "", digits) if key in record.summary else "unknown"
            for value, record in zip(values, records, strict=True)
        ]
        if len(values) == 2:
            cells.append("" if None in values else f"{values[1] - values[0]:+{digits}}")
        table.append([label, *cells])
    return table


def _remarks(record: Record) -> list[str]:
    lines = console.headlines(record.summary)
    in_the_table = () if record.summary.get("on_ramp") else console.ALWAYS_SHOWN
    return [f"{key}: {text}" for key, text in lines.items() if key not in in_the_table]


def build_page(records: list[Record], excerpts: list[Table], stride: int, vehicle: int) -> str:
    """Return the page. Users' text reaches it only through the template's escaping."""
    labels = [run_label(records, index) for index in range(len(records))]
    data = {
        "runs": list(map(_run_data, records, excerpts, labels)),
        "vehicle": vehicle,
        "panels": PANELS,
        "rowNames": ROW_NAMES,
        "roadNames": ROADS,
        "absent": _ABSENT,
        "style": {name: value for name, value in vars(style).items() if name.isupper()},
    }
    runs = [
        {
            "name": record.name,
            "label": label,
            "mode": record.summary["mode"],
            "verdict": console.verdict(record.summary),
            "clean": console.is_clean(record.summary)
            and not record.summary.get("out_of_bounds")
            and not console.close_passes_that_count(record.summary)
            and not any(map(record.summary.get, ("unserved", "out_of_bounds"))),
            "remarks": _remarks(record),
            "scenario": yaml.safe_dump(
                record.scenario.to_dict(), sort_keys=False, allow_unicode=True
            ),
        }
        for record, label in zip(records, labels, strict=True)
    ]
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True)
    return templates.get_template("page.html").render(
        runs=runs, figures=_figures(records), stride=stride, data=data, plotly=get_plotlyjs()
    )
