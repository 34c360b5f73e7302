"""What a vehicle's charts show. The page and the exported figures both draw from this."""

from typing import Any

import numpy as np

from cav_controller.law.model import Status
from cav_controller.records import Table

from ..results.rows import VIOLATION
from ..views.style import UNSOLVED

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
        "unsolved": np.isin(rows["status"], UNSOLVED),
    }
