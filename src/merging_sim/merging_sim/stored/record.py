"""A finished run, read back."""

import contextlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cav_controller.config.declarations import dotted
from cav_controller.config.errors import InputError
from cav_controller.config.old_formats import law_change
from cav_controller.records import Table
from cav_controller.user_code.policy import UserCode

from ..inputs.scenario import Scenario, check_format
from ..inputs.scenario_file import load_scenario
from ..results.measures.figures import Columns
from ..results.rows import blank_rows
from ..results.scoring import Summary
from .csv_tables import fill_rows, names_on, read_csv, read_in_parts
from .folder import SCENARIO, SUMMARY, TRAJECTORIES, VEHICLES
from .site_file import SITE, read_site


@dataclass
class Record:
    """A finished run, from a run folder or a bag.

    `scenario` is the one that the controllers got. `batches()` yields the trajectory rows in time
    order, and never splits a step.
    """

    name: str
    scenario: Scenario
    batches: Callable[[], Iterator[Table]]
    vehicles: Columns
    summary: Summary
    row_count: int
    never_in: Sequence[tuple[float, int]] = ()  # when each was due and on which road, if known

    @cached_property
    def rows(self) -> Table:
        """All rows at once, for a run that is known to be short."""
        return np.concatenate([blank_rows(0), *self.batches()])

    def track(self, vehicle: int) -> Table:
        """Return one vehicle's rows."""
        own = (rows[rows["vehicle"] == vehicle] for rows in self.batches())
        return np.concatenate([blank_rows(0), *own])


@contextlib.contextmanager
def _explaining_damage(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} is not a whole run folder: {error}") from None


def _check_length(name: str, found: int, stated: int, source: str = SUMMARY) -> None:
    if found != stated:
        raise ValueError(f"{name} is not as long as {source} says")


def _steps_in(folder: Path, scenario: Scenario, stated: int, source: str) -> Iterator[Table]:
    if not (folder / TRAJECTORIES).exists():
        raise InputError(
            f"{folder} has no {TRAJECTORIES}, as after --no-steps; `cavmerge sim {folder}`"
            " repeats the run with it"
        )
    count, last_step = 0, blank_rows(0)
    with _explaining_damage(folder):
        for columns in read_in_parts(folder / TRAJECTORIES, names_on(scenario.road.map)):
            rows = blank_rows(len(columns["t"]), scenario.control.dt)
            fill_rows(rows, columns, scenario.road.map)
            count += len(rows)
            rows = np.concatenate([last_step, rows])
            whole, last_step = np.split(
                rows, np.searchsorted(rows["t"], rows["t"][-1:]).tolist() or [0]
            )
            if len(whole):
                yield whole
        _check_length(TRAJECTORIES, count, stated, source)
    if len(last_step):
        yield last_step


def read_folder(folder: Path) -> Record:
    """Open a run folder. Raises `InputError` if it is unfinished, damaged or too new."""
    if not (folder / SUMMARY).exists():
        raise InputError(f"{folder} has no {SUMMARY}: its run is still going, or was killed")
    with _explaining_damage(folder):
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
        check_format(summary["format_version"], str(folder))
        agreed, rows = {"limits.u_min": summary.get("common_u_min")}, summary["vehicle_steps"]
        source = SUMMARY if "common_u_min" in summary else SITE
        never_in = []
        if source == SITE:  # The summary counts only our own steps.
            stored = read_site(folder)
            agreed, rows = {"road.site": stored["site"]}, stored["rows"]
            never_in = [(float(time), int(road)) for time, road in stored["never_in"]]
        scenario = load_scenario(folder / SCENARIO, agreed)
        vehicles = read_csv(folder / VEHICLES, names_on(scenario.road.map))
        _check_length(VEHICLES, len(vehicles["vehicle"]), summary["vehicles"])
        steps = partial(_steps_in, folder, scenario, rows, source)
    return Record(folder.resolve().name, scenario, steps, vehicles, summary, rows, never_in)


def notes_on_other_code(stored: Mapping[str, Any], labels: Mapping[str, str]) -> list[str]:
    """Return a note for each piece of the user's code that a summary names, and `labels` do not."""
    return [
        f"the stored run had --{name} {stored[name]}, and this one does not"
        for name, label in labels.items()
        if stored.get(name) not in (None, label)
    ]


def notes_on_code(scenario_file: Path, code: UserCode) -> list[str]:
    """Return notes if a stored run is repeated with other user code, or under a changed law.

    No code is loaded from the stored run.
    """
    if scenario_file.name != SCENARIO:
        return []
    notes = []
    with contextlib.suppress(OSError, ValueError, AttributeError, TypeError, yaml.YAMLError):
        stored = json.loads(scenario_file.with_name(SUMMARY).read_text(encoding="utf-8-sig"))
        notes += notes_on_other_code(stored, code.labels)
        # The controllers also got the simulator's governor and, on an on-ramp, its site.
        agreed = {"plant.governor": True, "road.site": scenario_file.with_name(SITE).exists()}
        values = dotted(yaml.safe_load(scenario_file.read_bytes())) | agreed
        if change := law_change(values, stored.get("version")):
            notes.append(f"{change} since the stored run, so this one may differ from it")
    return notes
