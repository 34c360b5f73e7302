"""A finished run, read back."""

import contextlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import yaml

from cav_controller.config.declarations import dotted
from cav_controller.config.errors import InputError
from cav_controller.config.old_formats import law_change
from cav_controller.user_code.policy import UserCode

from ..inputs.scenario import Scenario, check_format
from ..inputs.scenario_file import load_scenario
from ..inputs.traffic.arrivals import Table
from .csv_tables import fill_rows, read_csv, read_in_parts
from .folder import SCENARIO, SUMMARY, TRAJECTORIES, VEHICLES
from .measures.figures import Columns
from .scoring import Summary
from .site_file import SITE, read_site
from .tables import undecided_lane_rows, undecided_rows


def blank_rows(scenario: Scenario, count: int = 0) -> Table:
    """Return rows of the kind that this scenario's road has."""
    if scenario.road.site:
        return undecided_lane_rows(count, scenario.control.dt)
    return undecided_rows(count)


@dataclass
class Record:
    """A finished run, from a run folder or a bag.

    `scenario` is the one that the controllers got. `batches()` yields the trajectory rows in time
    order, and never splits a step. On an on-ramp they are `LANE_ROW`s of the vehicles on the site.
    """

    name: str
    scenario: Scenario
    batches: Callable[[], Iterator[Table]]
    vehicles: Columns
    summary: Summary
    stated_rows: int | None = None

    def row_count(self) -> int:
        """Return how many rows `batches` yields. An on-ramp's summary counts only our steps."""
        if not self.scenario.road.site:
            return int(self.summary["vehicle_steps"])
        return sum(map(len, self.batches())) if self.stated_rows is None else self.stated_rows

    @cached_property
    def rows(self) -> Table:
        """All rows at once, for a run that is known to be short."""
        return np.concatenate([blank_rows(self.scenario), *self.batches()])

    def track(self, vehicle: int) -> Table:
        """Return one vehicle's rows."""
        own = (rows[rows["vehicle"] == vehicle] for rows in self.batches())
        return np.concatenate([blank_rows(self.scenario), *own])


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


def _steps_in(folder: Path, scenario: Scenario, stated: int) -> Iterator[Table]:
    if not (folder / TRAJECTORIES).exists():
        raise InputError(
            f"{folder} has no {TRAJECTORIES}, as after --no-steps; `cavmerge sim {folder}`"
            " repeats the run with it"
        )
    count, last_step = 0, blank_rows(scenario)
    with _explaining_damage(folder):
        for columns in read_in_parts(folder / TRAJECTORIES):
            rows = blank_rows(scenario, len(columns["t"]))
            fill_rows(rows, columns)
            rows["dt"], count = scenario.control.dt, count + len(rows)
            rows = np.concatenate([last_step, rows])
            whole, last_step = np.split(
                rows, np.searchsorted(rows["t"], rows["t"][-1:]).tolist() or [0]
            )
            if len(whole):
                yield whole
        _check_length(TRAJECTORIES, count, stated, SITE if scenario.road.site else SUMMARY)
    if len(last_step):
        yield last_step


def read_folder(folder: Path) -> Record:
    """Open a run folder. Raises `InputError` if it is unfinished, damaged or too new."""
    if not (folder / SUMMARY).exists():
        raise InputError(f"{folder} has no {SUMMARY}: its run is still going, or was killed")
    with _explaining_damage(folder):
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
        check_format(summary["format_version"], str(folder))
        if summary.get("on_ramp"):
            stored = read_site(folder)
            agreed, rows = {"road.site": stored["site"]}, stored["rows"]
        else:
            agreed, rows = {"limits.u_min": summary["common_u_min"]}, summary["vehicle_steps"]
        scenario = load_scenario(folder / SCENARIO, agreed)
        vehicles = read_csv(folder / VEHICLES)
        _check_length(VEHICLES, len(vehicles["vehicle"]), summary["vehicles"])
        steps = partial(_steps_in, folder, scenario, rows)
    return Record(folder.resolve().name, scenario, steps, vehicles, summary, rows)


def notes_on_code(scenario_file: Path, code: UserCode) -> list[str]:
    """Return notes if a stored run is repeated with other user code, or under a changed law.

    No code is loaded from the stored run.
    """
    if scenario_file.name != SCENARIO:
        return []
    notes = []
    with contextlib.suppress(OSError, ValueError, AttributeError, TypeError, yaml.YAMLError):
        stored = json.loads(scenario_file.with_name(SUMMARY).read_text(encoding="utf-8-sig"))
        for name, label in (("policy", code.policy_label), ("constraints", code.constraints_label)):
            if stored.get(name) not in (None, label):
                notes.append(f"the stored run had --{name} {stored[name]}, and this one does not")
        # The controllers also got the simulator's governor and, on an on-ramp, its site.
        agreed = {"plant.governor": True, "road.site": scenario_file.with_name(SITE).exists()}
        values = dotted(yaml.safe_load(scenario_file.read_bytes())) | agreed
        if change := law_change(values, stored.get("version")):
            notes.append(f"{change} since the stored run, so this one may differ from it")
    return notes
