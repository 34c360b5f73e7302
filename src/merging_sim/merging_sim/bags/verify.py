"""Check a bag: the margins, the commands against their inputs, and the motion against those."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cav_controller.law.model import Held, Situation, Status
from cav_controller.law.reference import optimal_reference
from cav_controller.law.step import decide_exactly
from cav_controller.ros.topic_table import QP
from cav_controller.ros.wire import read_neighbour

from ..inputs.traffic.arrivals import Table
from ..results.tables import VIOLATION
from ..views.console import describe
from .schema import typestore
from .trajectories import Traffic, exactly_at, seconds_in

_TOLERANCE = 1e-6  # the two solvers agree this well


class Fault(NamedTuple):
    time: float
    vehicle: int
    what: str


def _differs(one: Table, other: Any, allowed: Any = 0.0) -> Table:
    agrees: Table = np.abs(one - other) <= allowed + _TOLERANCE
    return ~agrees  # so that NaN differs


def _unsafe_steps(traffic: Traffic) -> Iterator[Fault]:
    rows, commands = traffic.record.rows, traffic.commands
    for row in rows[rows["rear_margin"] < VIOLATION]:
        merges = row["merge_margin"] < VIOLATION
        rule, margin = (
            ("merging", row["merge_margin"]) if merges else ("rear-end", row["rear_margin"])
        )
        yield Fault(
            row["t"], traffic.ids[row["vehicle"]], f"unsafe: the {rule} margin is {margin:.3g} m"
        )
    for status in (Status.INFEASIBLE, Status.SOLVER_FAILED):
        failed = commands[commands["status"] == status]
        for time, vehicle in set(
            zip(seconds_in(failed, "valid_from"), failed["vehicle"], strict=True)
        ):
            yield Fault(time, vehicle, f"unsafe: the QP's status is {status.name.lower()}")
    for state in traffic.unusable:
        yield Fault(np.nan_to_num(state["time"]), state["vehicle"], "its state is NaN or nonsense")


def _recomputed_steps(traffic: Traffic) -> Iterator[Fault]:
    p = traffic.settings.parameters
    for data in traffic.bag.messages[QP]:
        step: Any = typestore().deserialize_cdr(data, QP.type)
        others = read_neighbour(step.ahead), read_neighbour(step.merging)
        now = Situation(step.time, step.position, step.speed, *others, step.in_zone, step.age)
        try:
            reference = optimal_reference(p, step.entry_time, step.entry_speed)
            again = decide_exactly(p, reference, now, Held(step.held_acceleration, step.held_error))
        except (ArithmeticError, ValueError):
            yield Fault(step.time, step.vehicle, "the recorded inputs are nonsense")
            continue
        if not abs(again.u - step.acceleration) <= _TOLERANCE or again.status != step.status:
            yield Fault(
                step.time,
                step.vehicle,
                f"recorded u = {step.acceleration:.7g} with status {step.status}, but its inputs"
                f" give u = {again.u:.7g} with status {again.status:d}",
            )


def _commands_unlike_their_qp(traffic: Traffic) -> Iterator[Fault]:
    commands, reports = traffic.commands, traffic.reports
    commands = commands[commands["status"] != Status.MISSED]
    starts, ends = seconds_in(commands, "valid_from"), seconds_in(commands, "valid_until")
    found = exactly_at(reports["vehicle"], reports["time"], commands["vehicle"], starts)
    if unchecked := int(np.sum(found < 0)):
        traffic.notes.append(
            f"{unchecked} commands have no recorded inputs, and were not recomputed"
        )
    if traffic.bag.lockstep and traffic.record.summary["complete"] and not traffic.bag.losses:
        for place in np.flatnonzero(found < 0):
            yield Fault(
                starts[place], commands["vehicle"][place], "a command has no recorded inputs"
            )
    commands, starts, ends, solved = (a[found >= 0] for a in (commands, starts, ends, found))
    wrong = _differs(commands["acceleration"], reports["acceleration"][solved])
    wrong |= commands["status"] != reports["status"][solved]
    wrong |= _differs(ends - starts, traffic.settings.control.dt)
    for place in np.flatnonzero(wrong):
        yield Fault(
            starts[place],
            commands["vehicle"][place],
            f"the command of {commands['acceleration'][place]:.7g} m/s² differs from its QP's"
            f" {reports['acceleration'][solved[place]]:.7g} in value, status or duration",
        )


def _inputs_unlike_the_states(traffic: Traffic) -> Iterator[Fault]:
    states, reports, limits = traffic.states, traffic.reports, traffic.settings.limits
    for prefix, whose in (("", "own"), ("ahead.", "leader's"), ("merging.", "predecessor's")):
        age = np.zeros(len(reports)) if prefix else reports["age"]
        times = reports[f"{prefix}time"] - age
        found = exactly_at(states["vehicle"], states["time"], reports[f"{prefix}vehicle"], times)
        steps, age, measured = reports[found >= 0], age[found >= 0], states[found[found >= 0]]
        speed = (
            measured["speed"] if prefix else np.clip(measured["speed"], limits.v_min, limits.v_max)
        )
        change = max(limits.u_max, -limits.u_min) * age  # how far a prediction can have moved
        wrong = _differs(steps[f"{prefix}speed"], speed, change)
        wrong |= _differs(
            steps[f"{prefix}position"], measured["position"] + speed * age, change * age / 2
        )
        for step in steps[wrong]:
            yield Fault(step["time"], step["vehicle"], f"the QP's {whose} state is not the plant's")


def _impossible_motion(traffic: Traffic) -> Iterator[Fault]:
    """Hold the true states to the commands, to the dynamics, and to the measurements."""
    rows, states, noise = traffic.rows, traffic.states, traffic.settings.noise
    limits, dt, ids = (
        traffic.settings.limits,
        traffic.settings.control.dt,
        traffic.ids[rows["vehicle"]],
    )
    free = rows["v"] + rows["u"] * dt
    speed = np.clip(free, limits.v_min, limits.v_max)
    overshoot = np.divide(
        (free - speed) ** 2, 2 * rows["u"], np.zeros(len(rows)), where=free != speed
    )
    position = rows["x"] + (rows["v"] + free) * dt / 2 - overshoot
    later = exactly_at(ids, rows["t"], ids, rows["t"] + dt)
    jumps = _differs(rows["x"][later], position) | _differs(rows["v"][later], speed)
    sensed = exactly_at(states["vehicle"], states["time"], ids, rows["t"])
    misread = _differs(np.append(states["position"], 0)[sensed], rows["x"], noise.position)
    misread |= _differs(np.append(states["speed"], 0)[sensed], rows["v"], noise.speed)
    disobeys = _differs(rows["u"], rows["command"], noise.acceleration)
    if traffic.bag.losses:  # the command may be among what was lost
        disobeys &= rows["status"] != Status.MISSED
    if traffic.bag.scenario.plant.model == "sumo":  # it reaches a speed limit at the step's end
        disobeys &= _differs(speed, limits.v_min) & _differs(speed, limits.v_max)
    goes_on = exactly_at(ids, np.zeros(len(ids)), ids, np.zeros(len(ids))) != np.arange(len(ids))
    for wrong, what in (
        (disobeys, "the applied acceleration is not the commanded one"),
        (jumps & (later >= 0), "the next true state does not follow from this one"),
        (goes_on & (later < 0), "the next true state is missing, so the audit has a gap"),
        (
            misread & (sensed >= 0),
            "the measured state is further from the true one than noise allows",
        ),
    ):
        yield from (Fault(rows["t"][place], ids[place], what) for place in np.flatnonzero(wrong))


def verify(traffic: Traffic) -> tuple[bool, str]:
    """Return whether all is well, and the text that says so or names the first fault."""
    checks = [
        _commands_unlike_their_qp,
        _recomputed_steps,
        _inputs_unlike_the_states,
        _unsafe_steps,
    ]
    if traffic.has_truth:
        checks.append(_impossible_motion)
    with np.errstate(all="ignore"):  # a tampered bag can hold any number
        faults = [fault for check in checks for fault in check(traffic)]
    lines = [describe(traffic.record.summary)]
    if faults:
        time, vehicle, what = min(faults, key=lambda fault: round(fault.time, 6))
        step = round(time / traffic.settings.control.dt)
        lines.append(
            f"FAILED with {len(faults)} faults. The first is at t = {time:.10g} s (step {step}),"
            f" vehicle {vehicle}: {what}"
        )
    else:
        whole = "what was recovered is" if traffic.bag.losses else "the recording is"
        lines.append(
            f"verified: {whole} safe, and {len(traffic.reports)} commands follow from their inputs"
        )
    return not faults, "\n".join(lines)
