"""Write a run's folder as the run goes. summary.json comes last, and marks the folder as whole."""

import contextlib
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import has_lane_changes

from ..files import partial, starts_with, write_text
from ..inputs.scenario import Scenario
from ..inputs.scenario_file import load_scenario
from ..inputs.traffic.arrivals import ARRIVAL
from ..inputs.traffic.section import READING_KEYS
from ..inputs.trial import Trial
from ..results.scoring import Summary
from .csv_tables import CsvStream, names_on, trajectory_columns
from .site_file import SITE, SUMO_OUTPUTS, files_of_a_site, in_the_way_of_sumo, write_site

SCENARIO, SUMMARY, PLOT = "scenario.yaml", "summary.json", "plot.png"
TRAJECTORIES, VEHICLES, REPORT = "trajectories.csv", "vehicles.csv", "report.html"
_RESULTS = (SUMMARY, TRAJECTORIES, VEHICLES, PLOT, REPORT)
_ARRIVALS = ("arrivals.csv", "arrivals_as_read.csv")  # the second if the first name is taken

_HEADERS = (  # how vehicles.csv begins on the ideal road and on an on-ramp
    b"vehicle,road,arrival_time,arrival_speed,u_min,",
    b"vehicle,road,arrival_time,automated,wait,",
)

_PLOTTED_VEHICLES = 40
_PLOTTED_SECONDS = 300.0  # An on-ramp shows all vehicles, since a lane with only some looks empty.
_PLOTTED_ROWS = 200_000

Draw = Callable[[Path, Scenario, list[Table], Summary], None]


def _dumped(values: Any) -> str:
    return yaml.safe_dump(values, sort_keys=False)


def files_of_a_run(folder: Path) -> set[str]:
    """Return the names in `folder` that belong to an earlier run, finished or not."""
    has_ended = any(starts_with(folder / VEHICLES, header) for header in _HEADERS)
    if not (has_ended or partial(folder / VEHICLES).exists()):
        return set()
    names = set(_RESULTS) | files_of_a_site(folder)
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
        text = (folder / SCENARIO).read_text(encoding="utf-8")
        values = yaml.safe_load(text)
        if text == _dumped(values):  # otherwise the user has edited it
            names.add(SCENARIO)
        arrivals = values["traffic"]["file"]
        if arrivals in _ARRIVALS and starts_with(folder / arrivals, b"time,road,speed,u_min\n"):
            names.add(arrivals)
    return names


def _is_repeat(folder: Path, trial: Trial) -> bool:
    """Return whether the folder holds a run of this same scenario, so its inputs can stay."""
    try:
        if not files_of_a_run(folder) or load_scenario(folder / SCENARIO) != trial.scenario:
            return False
        # An older folder may state a latency that its run did not have, and is read without it.
        stated = yaml.safe_load((folder / SCENARIO).read_bytes()).get("plant") or {}
        return bool(stated.get("latency", 0) == trial.scenario.plant.latency)
    except InputError:
        return False


def _stale_arrivals(folder: Path, trial: Trial) -> list[str]:
    """Return the name of an earlier run's arrivals file, unless this run reads that file."""
    read = {os.path.realpath(path) for path in trial.inputs}
    earlier = files_of_a_run(folder).intersection(_ARRIVALS)
    return [name for name in earlier if os.path.realpath(folder / name) not in read]


def _arrivals_name(folder: Path, trial: Trial) -> str:
    usual, other = _ARRIVALS
    is_taken = os.path.lexists(folder / usual) and usual not in _stale_arrivals(folder, trial)
    return other if is_taken else usual


def _site_names(folder: Path, trial: Trial) -> list[str]:
    """SUMO names some outputs itself, so a run on a user's network claims the whole of `sumo`."""
    names = files_of_a_run(folder) & files_of_a_site(folder)
    if trial.site:
        names.add(SITE)
    if trial.scenario.plant.network:
        names.update(in_the_way_of_sumo(folder))
    return sorted(names, reverse=True)  # site.json lists the others, so it is removed last.


def names_to_write(folder: Path, trial: Trial) -> list[str]:
    """Return the files that a run of `trial` writes or removes in `folder`."""
    results = [*_RESULTS, *_site_names(folder, trial)]
    if _is_repeat(folder, trial):
        return results
    arrivals = [_arrivals_name(folder, trial)] if trial.scenario.traffic.file else []
    return [*results, SCENARIO, *arrivals, *_stale_arrivals(folder, trial)]


class RunFolder:
    """Writes one run into a folder from `claim_run_folder`. `draw` makes plot.png."""

    def __init__(self, folder: Path, trial: Trial, draw: Draw, with_steps: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._trial, self._draw = folder, trial, draw
        names, arrivals_name = names_to_write(folder, trial), _arrivals_name(folder, trial)
        self._road, self._site = trial.settings.road.map, trial.site
        # This comes first, as it marks a run that is under way.
        self.vehicles = CsvStream(folder / VEHICLES, labels := names_on(self._road))
        for name in names:
            (folder / name).unlink(missing_ok=True)
        if any(name.startswith(f"{SUMO_OUTPUTS}/") for name in names):
            with contextlib.suppress(OSError):  # It stays if it holds files of the user's.
                (folder / SUMO_OUTPUTS).rmdir()
        partial(folder / TRAJECTORIES).unlink(missing_ok=True)
        self._trajectories = CsvStream(folder / TRAJECTORIES, labels) if with_steps else None
        self._plotted: list[Table] = []
        self._start = np.inf  # when the first vehicle came onto an on-ramp's site
        self._rows, self._outputs = 0, list[str]()
        self._never_in: Sequence[tuple[float, int]] = ()
        if SCENARIO in names:
            self._write_scenario(arrivals_name)
        self._write_site(always=True)

    def _write_site(self, always: bool) -> None:
        """List SUMO's outputs as they appear, so that they are known even if the run is killed."""
        outputs = in_the_way_of_sumo(self._folder) if self._trial.scenario.plant.network else []
        if self._site and (always or outputs != self._outputs):
            self._outputs = outputs
            stored = {"rows": self._rows, "sumo_outputs": outputs, "never_in": self._never_in}
            write_site(self._folder, self._site, **stored)

    def _write_scenario(self, arrivals_name: str) -> None:
        values, arrivals = self._trial.scenario.to_dict(), self._trial.arrivals
        if values["traffic"]["file"]:
            values["traffic"].update(dict.fromkeys(READING_KEYS), file=arrivals_name)
            copy = CsvStream(self._folder / arrivals_name)
            copy.write({name: arrivals[name] for name in ARRIVAL.names or ()})
            copy.close()
        write_text(self._folder / SCENARIO, _dumped(values))

    def add(self, rows: Table, belongs: Table) -> None:
        """Save the rows for which the mask `belongs` is true."""
        if self._trajectories:
            kept = rows.compress(belongs)  # a copy, which CsvStream's threads can safely read
            self._trajectories.write(trajectory_columns(kept, self._road))
            self._rows += len(kept)
        self._write_site(always=False)
        if has_lane_changes(self._road):
            self._start = rows["t"][belongs].min(initial=self._start)
            early = rows.compress(belongs & (rows["t"] < self._start + _PLOTTED_SECONDS))
        else:
            early = rows[belongs & (rows["vehicle"] < _PLOTTED_VEHICLES)]
        if len(early) and sum(map(len, self._plotted)) < _PLOTTED_ROWS:
            self._plotted.append(early)

    def close(self, summary: Summary, never_in: Sequence[tuple[float, int]] = ()) -> None:
        self._never_in = never_in
        if self._trajectories:
            self._trajectories.close()
        self.vehicles.close()
        self._write_site(always=True)
        self._draw(self._folder / PLOT, self._trial.agreed, self._plotted, summary)
        write_text(self._folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")
