"""What a vehicle's charts show. The page and the exported figures both draw from this."""

from typing import Any

import numpy as np

from cav_controller.law.model import Status

from ..inputs.traffic.arrivals import Table
from ..results.record import Record
from ..results.tables import VIOLATION

# Each series draws one column of `chart_columns`. A band fills the area between the columns
# `from` and `column`.
PANELS: list[dict[str, Any]] = [
    {
        "title": "speed (m/s)",
        "series": [
            {"column": "v", "label": "speed", "kind": "line"},
            {"column": "v_ref", "label": "reference", "kind": "dashes"},
        ],
    },
    {
        "title": "control (m/s²)",
        "series": [
            {"column": "upper", "from": "lower", "label": "feasible interval", "kind": "band"},
            {"column": "u", "label": "control", "kind": "line"},
            {"column": "infeasible_u", "label": "infeasible", "kind": "dots"},
        ],
    },
    {
        "title": "binding row",
        "series": [{"column": "binding", "label": "sets the upper end", "kind": "steps"}],
    },
    {
        "title": "margin (m)",
        "series": [
            {"column": "rear_margin", "label": "rear-end", "kind": "line"},
            {"column": "merge_margin", "label": "merging", "kind": "dots"},
        ],
    },
]


def chart_columns(rows: Table) -> dict[str, Table]:
    """Return the columns that the charts name."""
    infeasible = rows["status"] == Status.INFEASIBLE
    plain = ("t", "x", "v", "v_ref", "u", "binding", "rear_margin", "merge_margin")
    return {
        **{name: rows[name] for name in plain},
        **{name: np.where(infeasible, np.nan, rows[name]) for name in ("lower", "upper")},
        "infeasible_u": np.where(infeasible, rows["u"], np.nan),
        "violates": rows["rear_margin"] < VIOLATION,
    }


def worst_vehicle(record: Record, among: Table | None = None) -> int:
    """Return the vehicle with the least margin, of all or of those with these numbers.

    On an on-ramp a cut-in may leave any margin, so a vehicle with a fault of its own comes first.
    """
    vehicles = record.vehicles
    numbers, margins = vehicles["vehicle"], vehicles["min_rear_margin"]
    margins = np.fmin(margins, vehicles.get("min_merge_margin", np.nan))
    is_blameless = np.full(len(numbers), True)
    for what in ("collisions", "short_gaps", "infeasible_steps"):
        is_blameless &= vehicles.get(f"{what}_by_ours", 0) == 0
    is_absent = ~np.isin(numbers, numbers if among is None else among)
    return int(
        numbers[np.lexsort((np.nan_to_num(margins, nan=np.inf), is_blameless, is_absent))[0]]
    )


def run_label(records: list[Record], index: int) -> str:
    """Return a run's short name. It holds none of the user's text, so it needs no escaping."""
    law = records[index].scenario.control.law
    return f"{'AB'[index]}: {law}" if len(records) > 1 else law
