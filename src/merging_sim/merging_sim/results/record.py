"""A finished run, read back."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cav_controller.config.errors import InputError

from ..inputs.scenario import Scenario, check_format
from ..inputs.scenario_file import load_scenario
from ..inputs.traffic.arrivals import Table
from .csv_tables import TRAJECTORY_COLUMNS, read_csv
from .folder import SCENARIO, SUMMARY, TRAJECTORIES, VEHICLES
from .scoring import Columns, Summary
from .tables import undecided_rows


@dataclass
class Record:
    """`scenario` is the one that vehicles drove by."""

    name: str
    scenario: Scenario
    rows: Table
    vehicles: Columns
    summary: Summary

    def track(self, vehicle: int) -> Table:
        """Return one vehicle's rows."""
        return self.rows[np.flatnonzero(self.rows["vehicle"] == vehicle)]


def read_folder(folder: Path) -> Record:
    """Read a run folder. Raises `InputError` if it is unfinished, damaged or too new."""
    if not (folder / SUMMARY).exists():
        raise InputError(f"{folder} has no {SUMMARY}: its run is still going, or was killed")
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
        check_format(summary["format_version"], str(folder))
        scenario = load_scenario(folder / SCENARIO, {"limits.u_min": summary["common_u_min"]})
        columns, vehicles = read_csv(folder / TRAJECTORIES), read_csv(folder / VEHICLES)
        rows = undecided_rows(len(columns["t"]))
        for name in TRAJECTORY_COLUMNS:
            rows[name] = columns[name]
        if (len(rows), len(vehicles["vehicle"])) != (summary["vehicle_steps"], summary["vehicles"]):
            raise ValueError(f"its tables are not as long as {SUMMARY} says")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} is not a whole run folder: {error}") from None
    rows["dt"] = scenario.control.dt
    return Record(folder.resolve().name, scenario, rows, vehicles, summary)
