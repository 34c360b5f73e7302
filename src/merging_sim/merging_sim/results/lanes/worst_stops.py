"""The worst cases that an on-ramp's audit allows for: a leader and its follower brake to a stand.

The audit shares no code with the law, so it plays the two stops through in small steps.
"""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.config.settings import Settings
from cav_controller.road.map import merge_at

from ..rows import VIOLATION, StepRow

_SAMPLE = 0.05  # s between the instants of a stop that is played through
_RESOLUTION = 0.001  # the share of τ to within which a vehicle fits its time gap to a new leader


class LaneRules(NamedTuple):
    """What the audit takes from the settings."""

    end: float  # of the lane that ends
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
    return LaneRules(merge_at(settings.road.map, 0).line, p.site.hardest_decel, *times, *errors)


@compilable
def _full_braking(row: StepRow, is_emergency: bool) -> float:
    return max(row["decel"], row["emergency_decel"]) if is_emergency else row["decel"]


@compilable
def declared_braking(rules: LaneRules, row: StepRow, leader: StepRow, is_emergency: bool) -> float:
    """Return the hardest that a leader may brake in front of this vehicle."""
    own, its = _full_braking(row, is_emergency), _full_braking(leader, is_emergency)
    return max(own, its, rules.hardest_decel) + rules.acceleration_error


@compilable
def _least_time_gap(rules: LaneRules, row: StepRow, leader: StepRow, is_emergency: bool) -> float:
    """Return the least time gap in the worst stop from now, or −1 if the gap falls below δ.

    The vehicle learns of the leader as late as it may, and misreads both states as badly as it may.
    """
    early, hardest = (
        rules.blind_time + row["dt"],
        declared_braking(rules, row, leader, is_emergency),
    )
    gap = leader["x"] - leader["length"] - row["x"] - row["min_gap"] - 4 * rules.position_error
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
def time_gap_left(rules: LaneRules, row: StepRow, leader: StepRow) -> float:
    """Return the time gap that a vehicle can surely keep, or −1 if not even δ is sure."""
    ordinary = _least_time_gap(rules, row, leader, False)
    in_emergency = _least_time_gap(rules, row, leader, True) if ordinary >= 0 else -1.0
    if in_emergency < 0:
        return -1.0
    left: float = min(ordinary, in_emergency + rules.allowance) - _RESOLUTION * row["tau"]
    return max(left, 0.0)


@compilable
def can_stop_behind(row: StepRow, follower: StepRow, is_emergency: bool) -> bool:
    """Say whether a follower that reacts after half its τ stays clear of full braking."""
    own, its = _full_braking(row, is_emergency), _full_braking(follower, is_emergency)
    gap = row["x"] - row["length"] - follower["x"] - follower["min_gap"]
    v, behind, elapsed = row["v"], follower["v"], 0.0
    while gap > VIOLATION and behind > 0:
        elapsed += _SAMPLE
        gap += v * _SAMPLE  # Each rounding is in the vehicle's favour.
        v = max(v - own * _SAMPLE, 0.0)
        if elapsed > 0.5 * follower["tau"]:
            behind = max(behind - its * _SAMPLE, 0.0)
        gap -= behind * _SAMPLE
    return gap > VIOLATION
