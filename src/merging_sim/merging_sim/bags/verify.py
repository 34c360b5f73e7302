"""Check a bag: the margins, the commands against their inputs, and the motion against those.

What the bag does not hold is not checked, and is counted in `Traffic.absent`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from cav_controller.config.old_formats import sumo_reached_limits_late
from cav_controller.law.model import (
    NO_VEHICLE,
    TIME_TOLERANCE,
    Status,
)
from cav_controller.law.rows import CUSTOM_ROW
from cav_controller.law.safety.dead_band import as_if_moving
from cav_controller.law.vehicle import needs_context
from cav_controller.ros.topic_table import COMMANDS, QP, QP_CONTEXT, STATES, TRUTH

from ..inputs.traffic.arrivals import Table
from ..results.scoring import Summary
from ..results.states import are_usable
from ..results.tables import UNRECORDED, VIOLATION
from ..views.console import close_passes_that_count, describe, is_clean
from ..views.wording import figure
from .faults import WITHOUT_CONTEXT, Fault, differs
from .lane_checks import impossible_lane_motion, misread_traffic, unsafe_lane_steps, unsafe_totals
from .lane_recompute import wrong_lane_decisions
from .lookup import each_at, exactly_at
from .recompute import TOLERANCE, DecisionChecker, inputs_of
from .schema import seconds_in
from .trajectories import Traffic
from .windows import Window


def _unsafe_steps(traffic: Traffic, window: Window) -> Iterator[Fault]:
    rows, commands, reports = window.rows, window.own(COMMANDS), window.own(QP)
    for row in rows[rows["rear_margin"] < VIOLATION]:
        merges = row["merge_margin"] < VIOLATION
        rule, margin = (
            ("merging", row["merge_margin"]) if merges else ("rear-end", row["rear_margin"])
        )
        vehicle = traffic.index.ids[row["vehicle"]]
        yield Fault(row["t"], vehicle, f"unsafe: the {rule} margin is {figure(margin, 'm', '.3g')}")
    for status in (Status.INFEASIBLE, Status.SOLVER_FAILED):
        failed = set()
        for table, stamp in ((commands, "valid_from"), (reports, "stamp")):
            found = table[table["status"] == status]
            failed |= set(zip(seconds_in(found, stamp), found["vehicle"], strict=True))
        for time, vehicle in sorted(failed):
            yield Fault(time, vehicle, f"unsafe: the QP's status is {status.name.lower()}")
    states = window.own(traffic.source)
    for state in states[~are_usable(states)]:
        yield Fault(np.nan_to_num(state["time"]), state["vehicle"], "its state is NaN or nonsense")


def _wrong_decisions(checker: DecisionChecker, traffic: Traffic, window: Window) -> Iterator[Fault]:
    reports = window.own(QP)
    extras, stamps = window.known[QP_CONTEXT]
    found = exactly_at(extras["vehicle"], stamps, reports["vehicle"], reports["time"])
    needs_one = np.isnan(reports["reference_speed"]) | (reports["binding"] == CUSTOM_ROW)
    needs_one |= needs_context(traffic.settings.parameters) or bool(traffic.bag.code.constraints)
    traffic.absent[WITHOUT_CONTEXT] += int(np.sum(needs_one & (found < 0)))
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


def _commands_unlike_their_qp(traffic: Traffic, window: Window) -> Iterator[Fault]:
    commands, reports = window.own(COMMANDS), window.known[QP].table
    commands = commands[commands["status"] != Status.MISSED]
    starts, ends = seconds_in(commands, "valid_from"), seconds_in(commands, "valid_until")
    found = exactly_at(reports["vehicle"], reports["time"], commands["vehicle"], starts)
    traffic.absent["commands whose QP"] += int(np.sum(found < 0))
    commands, starts, ends, solved = (a[found >= 0] for a in (commands, starts, ends, found))
    wrong = differs(commands["acceleration"], reports["acceleration"][solved])
    wrong |= commands["status"] != reports["status"][solved]
    wrong |= differs(ends - starts, traffic.settings.control.dt)
    for place in np.flatnonzero(wrong):
        yield Fault(
            starts[place],
            commands["vehicle"][place],
            f"the command of {commands['acceleration'][place]:.7g} m/s² differs from its QP's"
            f" {reports['acceleration'][solved[place]]:.7g} in value, status or duration",
        )


def _inputs_unlike_the_states(traffic: Traffic, window: Window) -> Iterator[Fault]:
    """A plant may send several states of a vehicle for one time. A QP must rest on one of them."""
    states, reports, limits = window.known[STATES].table, window.own(QP), traffic.settings.limits
    unchecked, p = np.zeros(len(reports), bool), traffic.settings.parameters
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
    traffic.absent["QPs whose measured state"] += int(unchecked.sum())


def _beyond_the_bounds(traffic: Traffic, window: Window) -> Table:
    """Mark the steps in which a vehicle's acceleration breaks the guarantee's assumptions."""
    p, rows, (commands, starts) = traffic.settings.parameters, window.rows, window.known[COMMANDS]
    ids, highest = traffic.index.ids[rows["vehicle"]], np.full(len(rows), p.brake)
    for age in range(p.response + 1):
        found = exactly_at(commands["vehicle"], starts, ids, rows["t"] - age * p.dt)
        highest = np.maximum(highest, np.append(commands["acceleration"], p.u_max)[found])
    error = p.acceleration_error + TOLERANCE
    within: Table = (p.hardest_brake - error <= rows["u"]) & (rows["u"] <= highest + error)
    return ~within


def _impossible_motion(traffic: Traffic, window: Window) -> Iterator[Fault]:
    """Check the true states against the commands, the dynamics and the measurements."""
    rows, following, states = window.rows, window.following, window.known[STATES].table
    limits, noise, dt = traffic.settings.limits, traffic.settings.noise, traffic.settings.control.dt
    ids = traffic.index.ids[rows["vehicle"]]
    free = rows["v"] + rows["u"] * dt
    speed = np.clip(free, traffic.settings.parameters.v_floor, traffic.settings.parameters.v_top)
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
    nearest_legal = np.clip(rows["u"], traffic.settings.parameters.brake, limits.u_max)
    command = np.where(rows["status"] == UNRECORDED, nearest_legal, rows["command"])
    disobeys = differs(rows["u"], command, noise.acceleration)
    plant = traffic.bag.scenario.plant
    if not plant.is_ideal:
        disobeys = _beyond_the_bounds(traffic, window)
    if plant.model == "sumo" and sumo_reached_limits_late(traffic.bag.version):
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


def _shortcomings(traffic: Traffic, summary: Summary) -> list[str]:
    """Return what keeps the bag from being the whole of a run."""
    found = {
        "some of it is damaged or lost": traffic.bag.losses,
        "it lacks messages": traffic.absent.total() or traffic.has_stand_ins,
        "it has no true states": traffic.source is STATES,
        "it begins after the run does": traffic.begins_late,
        "it lacks SUMO's own counts": summary.get("on_ramp") and summary["sumo_collisions"] is None,
        "it ends before the run does": not summary["complete"],
    }
    return [text for text, applies in found.items() if applies]


def verify(traffic: Traffic, strict: bool = False) -> tuple[bool, str]:
    """Return whether all is well, and the text that says so or names the first fault."""
    checker = DecisionChecker(traffic.bag)
    checks: list[Callable[[Traffic, Window], Iterator[Fault]]] = [
        _commands_unlike_their_qp,
        partial(_wrong_decisions, checker),
        _inputs_unlike_the_states,
        _unsafe_steps,
    ]
    if traffic.settings.law.on_ramp:
        checks[1:] = (
            wrong_lane_decisions,
            unsafe_lane_steps,
            impossible_lane_motion,
            misread_traffic,
        )
    elif traffic.source is TRUTH:
        checks.append(_impossible_motion)
    earliest: list[Fault] = []
    count = checked = 0
    with np.errstate(all="ignore"):  # a tampered bag can hold any number
        for window in traffic.audited():
            faults = [fault for check in checks for fault in check(traffic, window)]
            earliest = sorted([*earliest, *faults], key=lambda fault: round(fault.time, 6))[:1]
            count, checked = count + len(faults), checked + len(window.own(QP))
    summary, checked = traffic.summary(), checked - traffic.absent[WITHOUT_CONTEXT]
    if earliest:
        time, vehicle, what = earliest[0]
        step = np.round(time / traffic.settings.control.dt)
        return False, (
            f"{describe(summary)}\nFAILED with {count} faults. The first is at t = {time:.10g} s"
            f" (step {step:.0f}), vehicle {vehicle}: {what}"
        )
    if totals := unsafe_totals(summary):
        return False, f"{describe(summary)}\nFAILED: unsafe: {'; '.join(totals)}"
    if strict and (shortcomings := _shortcomings(traffic, summary)):
        return (
            False,
            f"{describe(summary)}\nFAILED: the bag is not complete: {'; '.join(shortcomings)}",
        )
    whole = "what the bag holds" if traffic.absent.total() else "the recording"
    whole = "what was recovered" if traffic.bag.losses else whole
    finding = "follow from their inputs"
    if traffic.bag.law_change:
        finding = "keep the " + (
            "braking bound" if traffic.settings.law.has_bound else "limits on u"
        )
        if not traffic.settings.control.shield:
            finding += " or come from a policy with the shield off"
        finding += f"; they were not recomputed, because {traffic.bag.law_change}"
    held = "keeps the gap rules" if close_passes_that_count(summary) else "is safe"
    if summary.get("on_ramp") and not (is_clean(summary) and summary["sumo_collisions"] == 0):
        held = "has no short gap that is ours, but is NOT GUARANTEED"
    if summary.get("out_of_bounds"):
        held = "keeps the gap rules as measured, but is NOT GUARANTEED"
    return True, (
        f"{describe(summary)}\nverified: {whole} {held}, and {checked} commands {finding}"
    )
