"""Check an on-ramp's true motion: its safety, and that it follows from the commands."""

from collections.abc import Iterator

import numpy as np

from cav_controller.law.lanes.guidance import Limits
from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.road.map import NO_LANE, RoadMap
from cav_controller.ros.lane_wire import LaneSanity
from cav_controller.ros.topic_table import LANE_STEPS, TRAFFIC, TRAFFIC_TRUTH
from merging_coordinator.api import OURS

from ...results.rows import BY_US, NO_EVENT, UNRECORDED
from .faults import Fault, differs
from .lane_rows import are_sane, lane_rows, obeys
from .lookup import each_at, exactly_at
from .recording import Recording
from .windows import Window

# The third release stretched SUMO's lanes to a common length, above all within a junction. So a
# step may cover twice its true distance, and this much (m) more.
_STRETCH = 5.0
_MEASURED_EXACTLY = ("driver", "lane", "also", "shift", "line", "turn", *Limits._fields)


def _faults(rows: Table, what: str) -> Iterator[Fault]:
    return (Fault(time, vehicle, what) for time, vehicle in rows[["t", "vehicle"]].tolist())


def unsafe_lane_steps(recording: Recording, window: Window) -> Iterator[Fault]:
    rows, sanity = window.rows, LaneSanity(recording.settings)
    yield from _faults(rows[rows["cause"] == BY_US], "unsafe: it has a short gap that is ours")
    failed = rows[rows["status"] == Status.SOLVER_FAILED]
    yield from _faults(failed, "unsafe: the QP's status is solver_failed")
    for topic in (TRAFFIC, TRAFFIC_TRUTH):
        users, stamps = window.known[topic]
        wrong = ~are_sane(sanity, users) & (window.start <= stamps) & (stamps < window.end)
        for time, vehicle in zip(stamps[wrong], users["vehicle"][wrong], strict=True):
            yield Fault(time, vehicle, "its state is NaN or nonsense")


def _changes_unasked(road: RoadMap, window: Window, is_followed: Table) -> Table:
    """Mark the steps at whose end one of our vehicles is in a lane that it has not asked for."""
    rows, lane, (steps, stamps) = window.rows, window.following["lane"], window.known[LANE_STEPS]
    changes = is_followed & (lane != NO_LANE) & (lane != rows["lane"]) & (lane != rows["also"])
    for place in np.flatnonzero(changes).tolist():  # It may have followed a link instead.
        row, later, own = rows[place], window.following[place], road.lanes[rows["lane"][place]]
        at = road.links["at"][own["first_link"] : own["end_link"]]
        reached = later["x"] + later["shift"] - row["shift"]
        changes[place] = not np.any((row["x"] - 1e-6 <= at) & (at <= reached + 1e-6))
    is_known, is_asked = rows["status"] == Status.MISSED, np.zeros(len(rows), bool)
    for places, found in each_at(steps["vehicle"], stamps, rows["vehicle"], rows["t"]):
        is_known[places] = True
        is_asked[places] |= steps["change"][found] == lane[places]
    unasked: Table = changes & is_known & ~is_asked
    return unasked


def impossible_lane_motion(recording: Recording, window: Window) -> Iterator[Fault]:
    """Check the true states against the commands, and against those of the next step."""
    p, rows, following = recording.settings.parameters, window.rows, window.following
    is_ours, goes_on = rows["driver"] == OURS, ~np.isnan(following["t"])
    # A command that the bag does not hold was at least a legal one.
    command = np.where(rows["status"] == UNRECORDED, rows["u"], rows["command"])
    disobeys = is_ours & ~obeys(p, rows, command)
    yield from _faults(rows[disobeys], "the applied acceleration is not the commanded one")
    # When SUMO moves a stuck vehicle to another place, the step has no acceleration.
    jumps = differs(following["v"], rows["v"] + rows["u"] * p.dt) & (is_ours | (rows["u"] != 0))
    distance = np.maximum(rows["v"], following["v"]) * p.dt
    is_far = differs(
        following["x"] + following["shift"],
        rows["x"] + rows["shift"] + distance,
        distance + _STRETCH,
    )
    jumps |= is_far & is_ours & (following["lane"] != NO_LANE)
    goes_on &= rows["event"] == NO_EVENT
    yield from _faults(rows[jumps & goes_on], "the next true state does not follow from this one")
    unasked = _changes_unasked(recording.settings.road.map, window, is_ours & goes_on)
    yield from _faults(rows[unasked], "it changes lane without having asked to")


def misread_traffic(recording: Recording, window: Window) -> Iterator[Fault]:
    """Check that the measured traffic is the true one on the site, within the noise."""
    noise, true = recording.settings.noise, window.rows[window.rows["lane"] != NO_LANE]
    seen = lane_rows(
        LaneSanity(recording.settings), window.known[TRAFFIC], recording.settings.control.dt
    )
    seen, true = seen[np.isin(seen["t"], window.rows["t"])], true[np.isin(true["t"], seen["t"])]
    for one, other, name in ((true, seen, "measured"), (seen, true, "true")):
        found = exactly_at(other["vehicle"], other["t"], one["vehicle"], one["t"])
        yield from _faults(one[found < 0], f"it is missing from the {name} traffic")
    seen, true = seen[found >= 0], true[found[found >= 0]]
    misread = differs(seen["x"], true["x"], noise.position)
    misread |= differs(seen["v"], true["v"], noise.speed)
    for name in _MEASURED_EXACTLY:
        misread |= seen[name] != true[name]
    yield from _faults(
        seen[misread], "the measured state is further from the true one than noise allows"
    )
