"""Check the margins, the decisions and the motion of vehicles that cross in order."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from cav_controller.config.old_formats import sumo_reached_limits_late
from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE, Status
from cav_controller.law.rows import CUSTOM_ROW
from cav_controller.law.safety.dead_band import as_if_moving
from cav_controller.law.step import needs_context
from cav_controller.records import Table
from cav_controller.ros.topic_table import COMMANDS, QP, QP_CONTEXT, STATES

from ...results.ordered.states import are_usable
from ...results.rows import UNRECORDED, VIOLATION
from ...views.wording import figure
from .faults import WITHOUT_CONTEXT, Fault, differs
from .lookup import each_at, exactly_at
from .recompute import TOLERANCE, DecisionChecker, inputs_of
from .recording import Recording
from .schema import seconds_in
from .windows import Window


def unsafe_steps(recording: Recording, window: Window) -> Iterator[Fault]:
    rows, commands, reports = window.rows, window.own(COMMANDS), window.own(QP)
    for row in rows[rows["rear_margin"] < VIOLATION]:
        merges = row["merge_margin"] < VIOLATION
        rule, margin = (
            ("merging", row["merge_margin"]) if merges else ("rear-end", row["rear_margin"])
        )
        vehicle = int(recording.ids(row))
        yield Fault(row["t"], vehicle, f"unsafe: the {rule} margin is {figure(margin, 'm', '.3g')}")
    for status in (Status.INFEASIBLE, Status.SOLVER_FAILED):
        failed = set()
        for table, stamp in ((commands, "valid_from"), (reports, "stamp")):
            found = table[table["status"] == status]
            failed |= set(zip(seconds_in(found, stamp), found["vehicle"], strict=True))
        for time, vehicle in sorted(failed):
            yield Fault(time, vehicle, f"unsafe: the QP's status is {status.name.lower()}")
    states = window.own(recording.source)
    for state in states[~are_usable(states)]:
        yield Fault(np.nan_to_num(state["time"]), state["vehicle"], "its state is NaN or nonsense")


def wrong_decisions(
    checker: DecisionChecker, recording: Recording, window: Window
) -> Iterator[Fault]:
    reports = window.own(QP)
    extras, stamps = window.known[QP_CONTEXT]
    found = exactly_at(extras["vehicle"], stamps, reports["vehicle"], reports["time"])
    needs_one = np.isnan(reports["reference_speed"]) | (reports["binding"] == CUSTOM_ROW)
    needs_one |= needs_context(recording.settings.parameters) or bool(
        recording.bag.code.constraints
    )
    recording.absent[WITHOUT_CONTEXT] += int(np.sum(needs_one & (found < 0)))
    with_one, without = reports[found >= 0], reports[(found < 0) & ~needs_one]
    every = chain(inputs_of(with_one, extras[found[found >= 0]]), inputs_of(without, None))
    results = np.concatenate([with_one, without])[
        ["time", "vehicle", "acceleration", "status"]
    ].tolist()
    for inputs, (time, vehicle, u, status) in zip(every, results, strict=True):
        try:
            what = checker.fault(inputs, u, status)
        except (ArithmeticError, ValueError):
            what = "the recorded inputs are nonsense"
        if what:
            yield Fault(time, vehicle, what)


def inputs_unlike_the_states(recording: Recording, window: Window) -> Iterator[Fault]:
    """A plant may send several states of a vehicle for one time. A QP must rest on one of them."""
    states, reports, limits = window.known[STATES].table, window.own(QP), recording.settings.limits
    unchecked, p = np.zeros(len(reports), bool), recording.settings.parameters
    # A node takes its own speed to be within the limits that its plant is known to keep.
    own_clips = [(0.0, np.inf), (limits.v_min, np.inf), (limits.v_min, limits.v_max)]
    for prefix, whose in (("", "own"), ("ahead.", "leader's"), ("merging.", "predecessor's")):
        ages = np.zeros(len(reports)) if prefix else reports["age"]
        times, vehicles = reports[f"{prefix}time"] - ages, reports[f"{prefix}vehicle"]
        x, v = reports[f"{prefix}position"], reports[f"{prefix}speed"]
        is_found, agrees = np.zeros((2, len(reports)), bool)
        for steps, found in each_at(states["vehicle"], states["time"], vehicles, times):
            is_found[steps], age = True, ages[steps]
            change = max(limits.u_max, -limits.brakes[0]) * age  # the most that a prediction adds
            for clip in [(-np.inf, np.inf)] if prefix else own_clips:
                place, speed = states["position"][found], np.clip(states["speed"][found], *clip)
                if p.min_speed and not prefix:
                    place, speed = np.array(list(map(partial(as_if_moving, p), place, speed))).T
                position = place + speed * age
                agrees[steps] |= ~(
                    differs(v[steps], speed, change) | differs(x[steps], position, change * age / 2)
                )
        unchecked |= ~is_found & (vehicles != NO_VEHICLE)
        for step in reports[is_found & ~agrees]:
            yield Fault(step["time"], step["vehicle"], f"the QP's {whose} state is not the plant's")
    recording.absent["QPs whose measured state"] += int(unchecked.sum())


def _beyond_the_bounds(recording: Recording, window: Window) -> Table:
    """Mark the steps in which a vehicle's acceleration breaks the guarantee's assumptions."""
    p, rows, (commands, starts) = recording.settings.parameters, window.rows, window.known[COMMANDS]
    ids, highest = recording.ids(rows), np.full(len(rows), p.brake)
    for age in range(p.response + 1):
        found = exactly_at(commands["vehicle"], starts, ids, rows["t"] - age * p.dt)
        highest = np.maximum(highest, np.append(commands["acceleration"], p.u_max)[found])
    error = p.acceleration_error + TOLERANCE
    within: Table = (p.hardest_brake - error <= rows["u"]) & (rows["u"] <= highest + error)
    return ~within


def impossible_motion(recording: Recording, window: Window) -> Iterator[Fault]:
    """Check the true states against the commands, the dynamics and the measurements."""
    rows, following, states = window.rows, window.following, window.known[STATES].table
    limits = recording.settings.limits
    noise = recording.settings.noise
    dt = recording.settings.control.dt
    ids = recording.ids(rows)
    free = rows["v"] + rows["u"] * dt
    speed = np.clip(
        free, recording.settings.parameters.v_floor, recording.settings.parameters.v_top
    )
    overshoot = np.divide(
        (free - speed) ** 2, 2 * rows["u"], np.zeros(len(rows)), where=free != speed
    )
    position = rows["x"] + (rows["v"] + free) * dt / 2 - overshoot
    jumps = differs(following["x"], position) | differs(following["v"], speed)
    jumps &= following["t"] < rows["t"] + dt + TIME_TOLERANCE
    sensed = exactly_at(states["vehicle"], states["time"], ids, rows["t"])
    misread = differs(np.append(states["position"], 0)[sensed], rows["x"], noise.position)
    misread |= differs(np.append(states["speed"], 0)[sensed], rows["v"], noise.speed)
    # A command that the bag does not hold was at least a legal one.
    nearest_legal = np.clip(rows["u"], recording.settings.parameters.brake, limits.u_max)
    command = np.where(rows["status"] == UNRECORDED, nearest_legal, rows["command"])
    disobeys = differs(rows["u"], command, noise.acceleration)
    plant = recording.bag.scenario.plant
    if not plant.is_ideal:
        disobeys = _beyond_the_bounds(recording, window)
    if plant.model == "sumo" and sumo_reached_limits_late(recording.bag.version):
        disobeys &= differs(speed, limits.v_min) & differs(speed, limits.v_max)
    if plant.fault_share:
        jumps &= (following["v"] != 0) | differs(following["x"], position)
    for wrong, what in (
        (
            disobeys,
            "the applied acceleration is "
            + ("not the commanded one" if plant.is_ideal else "outside the declared bounds"),
        ),
        (jumps, "the next true state does not follow from this one"),
        (
            misread & (sensed >= 0),
            "the measured state is further from the true one than noise allows",
        ),
    ):
        yield from (Fault(rows["t"][place], ids[place], what) for place in np.flatnonzero(wrong))
