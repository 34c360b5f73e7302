"""Write a run's folder as the run goes. summary.json comes last, and marks the folder as whole."""

import json
import os
import time
from itertools import count
from pathlib import Path

import numpy as np
import yaml

from cav_controller.config.errors import InputError

from ..inputs.scenario import Plan
from ..inputs.traffic.arrivals import Table
from .csv_tables import TRAJECTORY_COLUMNS, CsvStream, csv_lines
from .files import partial, write_text
from .scoring import Summary

SCENARIO, ARRIVALS, SUMMARY, PLOT = "scenario.yaml", "arrivals.csv", "summary.json", "plot.png"
TRAJECTORIES, VEHICLES, REPORT = "trajectories.csv", "vehicles.csv", "report.html"
_OURS = (SUMMARY, SCENARIO, TRAJECTORIES, VEHICLES, PLOT, REPORT)

_REMEDY = "choose another folder, or add --overwrite"
_PLOTTED_VEHICLES = 40
_PLOTTED_ROWS = 200_000


def new_folder(prefix: str) -> Path:
    """Create a folder under runs/ that no other run has, even one started at the same instant."""
    name = f"{prefix}-{time.strftime('%Y%m%d-%H%M%S')}"
    Path("runs").mkdir(exist_ok=True)
    for number in count(1):
        folder = Path("runs", name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def check_vacant(folder: Path, overwrite: bool, remedy: str = _REMEDY) -> None:
    """Refuse a folder that holds anything, unless the user asked to overwrite it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output must be a folder; {folder} is a file")
    if not overwrite and folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty; {remedy}")


class RunFolder:
    """Takes over `folder`. Overwriting replaces a run's files and leaves all others."""

    def __init__(self, folder: Path, plan: Plan, overwrite: bool) -> None:
        check_vacant(folder, overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        for name in _OURS:
            (folder / name).unlink(missing_ok=True)
            partial(folder / name).unlink(missing_ok=True)
        self._folder, self._plan = folder, plan
        self._trajectories = CsvStream(folder / TRAJECTORIES)
        self.vehicles = CsvStream(folder / VEHICLES)
        self._plotted: list[Table] = []
        self._write_scenario()

    def _write_scenario(self) -> None:
        values, arrivals = self._plan.scenario.to_dict(), self._plan.arrivals
        if source := values["traffic"]["file"]:
            values["traffic"].update(file=ARRIVALS, main_edges=None, ramp_edges=None)
            copy = self._folder / ARRIVALS
            if not (copy.exists() and os.path.samefile(source, copy)):
                columns = {name: arrivals[name] for name in ("time", "road", "speed", "u_min")}
                write_text(copy, ",".join(columns) + "\n" + csv_lines(columns))
        write_text(self._folder / SCENARIO, yaml.safe_dump(values, sort_keys=False))

    def add(self, rows: Table) -> None:
        columns = {name: rows[name] for name in TRAJECTORY_COLUMNS}
        self._trajectories.write(columns | {"t": np.round(rows["t"], 9)})
        early = rows[rows["vehicle"] < _PLOTTED_VEHICLES]
        if len(early) and sum(map(len, self._plotted)) < _PLOTTED_ROWS:
            self._plotted.append(early)

    def close(self, summary: Summary) -> None:
        from ..views.overview import save_overview

        self._trajectories.close()
        self.vehicles.close()
        save_overview(self._folder / PLOT, self._plan.agreed, self._plotted, summary)
        write_text(self._folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")
