"""The worst case that the audit among lanes allows for: a leader and its follower brake fully.

The audit shares no code with the law, so it plays the two stops through in small steps.
"""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.config.settings import Settings
from merging_coordinator.api import OURS

from ..rows import VIOLATION, StepRow

_SAMPLE = 0.05  # s between the instants of a stop that is played through
_RESOLUTION = 0.001  # the share of τ to within which a vehicle fits its time gap to a new leader


class LaneRules(NamedTuple):
    """What the audit takes from the settings."""

    step_in_tau: float  # s by which φ is less than τ
    euler_lead: float  # s by which an Euler step brakes sooner
    hardest_decel: float
    blind_time: float  # s for which one of ours may not know of a new leader
    allowance: float  # s by which a time gap may shrink behind a leader that brakes beyond `decel`
    position_error: float
    speed_error: float
    acceleration_error: float


def lane_rules_of(settings: Settings, is_real_time: bool) -> LaneRules:
    p, network = settings.parameters, settings.network
    is_late = is_real_time or network.delay or network.jitter or network.loss
    errors = p.position_error, p.speed_error, p.acceleration_error
    times = p.site.blind_time if is_late else 0.0, p.dt + p.staleness
    return LaneRules(p.site.step_in_tau, p.site.euler_lead, p.site.hardest_decel, *times, *errors)


@compilable
def _full_braking(row: StepRow, is_emergency: bool) -> float:
    return max(row["decel"], row["emergency_decel"]) if is_emergency else row["decel"]


@compilable
def declared_braking(rules: LaneRules, row: StepRow, leader: StepRow, is_emergency: bool) -> float:
    """Return the hardest that a leader may brake in front of this vehicle."""
    own, its = _full_braking(row, is_emergency), _full_braking(leader, is_emergency)
    return max(own, its, rules.hardest_decel) + rules.acceleration_error


@compilable
def _least_time_gap(
    rules: LaneRules, row: StepRow, leader: StepRow, gap: float, is_emergency: bool
) -> float:
    """Return the least time gap in the worst stop from now, or −1 if the gap falls below δ.

    The vehicle learns of the leader as late as it may, and misreads both states as badly as it may.
    """
    early = rules.blind_time + row["dt"]
    hardest = declared_braking(rules, row, leader, is_emergency)
    gap -= 4 * rules.position_error
    gap -= min(hardest * early, leader["v"]) * early + 2 * rules.speed_error * early
    ahead = max(leader["v"] - 2 * rules.speed_error - hardest * early, 0.0)
    v, elapsed, least = row["v"] + 2 * rules.speed_error, 0.0, math.inf
    while gap >= 0 and (v > 0 or elapsed < early):
        least = min(least, gap / max(v, 1e-9))
        u = 0.0 if elapsed < early else -_full_braking(row, is_emergency)
        if elapsed < rules.blind_time:
            u = row["accel"]
        later = max(v + (u + rules.acceleration_error) * _SAMPLE, 0.0)
        ahead = max(ahead - hardest * _SAMPLE, 0.0)
        gap, v, elapsed = gap + (ahead - max(v, later)) * _SAMPLE, later, elapsed + _SAMPLE
    return least if gap >= 0 else -1.0


@compilable
def time_gap_left(rules: LaneRules, row: StepRow, leader: StepRow, gap: float) -> float:
    """Return the time gap that a vehicle with this gap beyond δ can surely keep, or else −1."""
    ordinary = _least_time_gap(rules, row, leader, gap, False)
    in_emergency = _least_time_gap(rules, row, leader, gap, True) if ordinary >= 0 else -1.0
    if in_emergency < 0:
        return -1.0
    left: float = min(ordinary, in_emergency + rules.allowance) - _RESOLUTION * row["tau"]
    return max(left, 0.0)


@compilable
def _stays_behind(
    gap: float, v: float, own: float, behind: float, its: float, reaction: float
) -> bool:
    elapsed = 0.0
    while gap > VIOLATION and behind > 0:
        elapsed += _SAMPLE
        gap += v * _SAMPLE  # Each rounding is in the vehicle's favour.
        v = max(v - own * _SAMPLE, 0.0)
        if elapsed > reaction:
            behind = max(behind - its * _SAMPLE, 0.0)
        gap -= behind * _SAMPLE
    return gap > VIOLATION


@compilable
def can_stop_at_once(row: StepRow, follower: StepRow, gap: float) -> bool:
    """Say whether a follower's emergency brake keeps it clear of a vehicle that brakes fully."""
    hardest = _full_braking(follower, True)
    return _stays_behind(
        gap - follower["min_gap"], row["v"], row["decel"], follower["v"], hardest, 0.0
    )


@compilable
def can_stop_behind(rules: LaneRules, row: StepRow, follower: StepRow, braking: float) -> bool:
    """Say whether a follower that reacts after half its τ stays clear of full braking.

    One of ours must also do so with both emergency brakes. One of SUMO's that is already `braking`
    needs no time to react, if it need brake no harder.
    """
    gap = row["x"] - row["length"] - follower["x"] - follower["min_gap"]
    v, behind, reaction = row["v"], follower["v"], 0.5 * follower["tau"]
    has_room = _stays_behind(gap, v, row["decel"], behind, follower["decel"], reaction)
    if follower["driver"] == OURS:
        own, its = _full_braking(row, True), _full_braking(follower, True)
        return has_room and _stays_behind(gap, v, own, behind, its, reaction)
    if has_room or braking <= 0 or gap < VIOLATION:
        return has_room
    return _stays_behind(gap + behind * rules.euler_lead, v, row["decel"], behind, braking, 0.0)
