"""Rebuild a run from its bag, and score it with the same audit as a live one."""

from typing import Any

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.model import ROADS, TIME_TOLERANCE, Status
from cav_controller.law.rows import ROUNDING, ROW_NAMES
from cav_controller.ros.topic_table import COMMANDS, QP, STATES, TRUTH

from ..engine.compiler import auditor
from ..inputs import limits
from ..inputs.traffic.arrivals import ARRIVAL, Table
from ..results.record import Record
from ..results.scoring import Columns, Scorer, full_summary
from ..results.tables import ADMISSION, undecided_rows
from .reader import Bag
from .schema import decode_flat, decode_states


def seconds_in(table: Table, field: str) -> Table:
    times: Table = table[f"{field}.sec"] + table[f"{field}.nanosec"] / 1e9
    return times


def latest_at(vehicles: Table, times: Table, wanted_vehicles: Table, wanted_times: Table) -> Table:
    """For each wanted (vehicle, time), find that vehicle's last entry up to then; −1 if none."""
    if not len(vehicles):
        return np.full(len(wanted_vehicles), -1)
    keys = vehicles + 1j * times  # NumPy orders complex numbers by real part first
    order = np.argsort(keys, kind="stable")
    wanted = wanted_vehicles + 1j * (wanted_times + TIME_TOLERANCE)
    places = np.searchsorted(keys[order], wanted, side="right") - 1
    return np.where((places >= 0) & (vehicles[order[places]] == wanted_vehicles), order[places], -1)


def exactly_at(vehicles: Table, times: Table, wanted_vehicles: Table, wanted_times: Table) -> Table:
    """As `latest_at`, for an entry at that very time."""
    found = latest_at(vehicles, times, wanted_vehicles, wanted_times)
    return np.where(np.append(times, -np.inf)[found] > wanted_times - TIME_TOLERANCE, found, -1)


class Traffic:
    """A bag's tables. `rows` are audited, and numbered in FIFO order; `ids` maps numbers back."""

    def __init__(self, bag: Bag) -> None:
        self.bag, self.notes = bag, [*bag.losses, *bag.notes]
        self.settings = Settings.read(bag.scenario.to_dict())
        self.states = decode_states(bag.messages[STATES])[0]
        self.commands = decode_flat(COMMANDS.type, bag.messages[COMMANDS])
        self.reports = decode_flat(QP.type, bag.messages[QP])
        self.has_truth = bool(bag.messages[TRUTH])
        states, stamps = decode_states(bag.messages[TRUTH if self.has_truth else STATES])
        numbers = ("position", "speed", "acceleration", "time", "arrival_time")
        usable = np.all([np.isfinite(states[name]) for name in numbers], axis=0)
        usable &= (states["road"] < len(ROADS)) & (states["vehicle"] >= 0)
        self.unusable = states[~usable]
        if len(self.unusable):
            self.notes.append(f"{len(self.unusable)} states with NaN or nonsense were left out")
        if not usable.any():
            raise InputError(f"no vehicle drives in the bag {bag.name}")
        self._build_rows(states[usable], stamps[usable])
        self._add_decisions()
        self.record = self._score()

    def _build_rows(self, states: Table, stamps: Table) -> None:
        ids, first, inverse = np.unique(states["vehicle"], return_index=True, return_inverse=True)
        fifo = np.lexsort((ids, states["arrival_time"][first]))
        numbers = np.argsort(fifo)
        if np.array_equal(ids[fifo] - ids[0], np.arange(len(ids))) and ids[0] < limits.VEHICLES:
            numbers += ids[0]
        else:
            self.notes.append("vehicles are renumbered in FIFO order")
        self.ids = np.zeros(numbers.max() + 1, np.int64)
        self.ids[numbers] = ids
        self._arrivals = arrivals = np.zeros(len(self.ids), ARRIVAL)
        firsts, brakes = states[first], states["min_acceleration"][first]
        arrivals["time"][numbers], arrivals["road"][numbers] = (
            firsts["arrival_time"],
            firsts["road"],
        )
        arrivals["speed"][numbers] = firsts["entry_speed"]
        arrivals["u_min"][numbers] = np.where(brakes < 0, brakes, np.nan)
        # Sorted by time and number, without the repeats of a step that was announced twice.
        keep = np.unique(stamps + 1j * numbers[inverse], return_index=True)[1]
        states, rows = states[keep], undecided_rows(len(keep))
        rows["t"], rows["vehicle"], rows["road"] = (
            stamps[keep],
            numbers[inverse][keep],
            states["road"],
        )
        rows["x"], rows["v"], rows["u"] = (
            states["position"],
            states["speed"],
            states["acceleration"],
        )
        rows["dt"] = self.settings.control.dt
        self.rows = rows
        if not self.has_truth:
            self._interpolate(states)

    def _interpolate(self, states: Table) -> None:
        """Without true motion, take each vehicle from one measured speed to the next."""
        self.notes.append("the bag has no /merge/truth, so margins are from the measured states")
        rows = self.rows
        rows["x"] += rows["v"] * (rows["t"] - states["time"])
        order = np.lexsort((rows["t"], rows["vehicle"]))
        follows = np.diff(rows["vehicle"][order]) == 0
        earlier, later = order[:-1][follows], order[1:][follows]
        rows["dt"][earlier] = rows["t"][later] - rows["t"][earlier]
        rows["u"][earlier] = (rows["v"][later] - rows["v"][earlier]) / rows["dt"][earlier]
        self.rows = rows[np.sort(earlier)]

    def _add_decisions(self) -> None:
        rows, commands, reports = self.rows, self.commands, self.reports
        ids, starts = self.ids[rows["vehicle"]], seconds_in(commands, "valid_from")
        rows["command"] = self.settings.limits.u_min
        found = latest_at(commands["vehicle"], starts, ids, rows["t"])
        ends = np.append(seconds_in(commands, "valid_until"), -np.inf)[found]
        places = np.flatnonzero(ends > rows["t"] + TIME_TOLERANCE)
        found = found[places]
        if self.has_truth:  # a command can be recorded and still reach the vehicle too late
            error = self.settings.noise.acceleration + ROUNDING
            braked = np.abs(rows["u"][places] - self.settings.limits.u_min) <= error
            in_time = ~braked | (
                np.abs(rows["u"][places] - commands["acceleration"][found]) <= error
            )
            places, found = places[in_time], found[in_time]
        rows["command"][places] = commands["acceleration"][found]
        rows["status"][places] = np.minimum(commands["status"][found], Status.MISSED)
        found = exactly_at(reports["vehicle"], reports["time"], ids[places], starts[found])
        places, reports = places[found >= 0], reports[found[found >= 0]]
        rows["v_ref"][places] = reports["reference_speed"]
        rows["lower"][places], rows["upper"][places] = reports["lower"], reports["upper"]
        rows["binding"][places] = np.where(
            reports["binding"] < len(ROW_NAMES), reports["binding"], 0
        )

    def _score(self) -> Record:
        batches: list[Columns] = []
        admissions = np.zeros(len(self._arrivals), ADMISSION)
        scorer = Scorer(
            self.settings, self._arrivals, admissions, batches.append, auditor(len(self.rows))
        )
        scorer.add(self.rows)
        figures: dict[str, Any] = scorer.finish()
        # Only the plant knew why it held vehicles back.
        figures |= {name: None for name in figures if name.startswith(("held_", "entry_misses"))}
        is_whole = self.bag.is_finished and figures["merged_vehicles"] == figures["vehicles"]
        stopped = None if is_whole else "the recording ends before the run does"
        mode = "lockstep" if self.bag.lockstep else "real time"
        summary = full_summary(self.bag.scenario, mode, stopped, self.notes, figures, None)
        vehicles = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
        rows = self.rows[scorer.counted(self.rows)]
        return Record(self.bag.name, self.bag.scenario, rows, vehicles, summary)
