"""A vehicle's side of a change of order. docs/guarantee.md has the protocol and its proof."""

import math
from typing import NamedTuple

from ...compilable import compilable
from ..model import NO_VEHICLE, NOBODY, Neighbour, Parameters, Recent, Situation
from ..motion import limits_as_seen
from ..safety.margin import WORST, emergency_brakes, merge_margin, read_scene

# These two stand in place of a vehicle's number.
KEEP = -2  # An offer of this means: stay behind whichever vehicle you are behind.
UNBOUND = -3  # A pledge of this means: I have just taken over, know of no m, and brake.


class Briefing(NamedTuple):
    """The coordinator's message to one vehicle. It may be late, repeated or lost."""

    time: float
    ahead: Neighbour
    pledged: Neighbour  # the vehicle that it last pledged to cross after, as far as is known
    offered: Neighbour  # the one that it is to cross after from now on
    admits: bool  # True if it has just appeared, and the entry rule has checked `offered`.
    merge_time: float
    merge_speed: float


NO_BRIEFING = Briefing(-math.inf, NOBODY, NOBODY, NOBODY, False, math.nan, math.nan)


class Bond(NamedTuple):
    """Whom a vehicle is bound to cross after, which is what it pledges."""

    heard: float  # the time of the newest briefing that it has answered
    pledged: float  # the time of the newest briefing whose offer it has taken
    merging: Neighbour


@compilable
def unbound(start: float) -> Bond:
    """Return the bond of a controller that starts now.

    It ignores offers from before its start, because they may have been withdrawn since.
    """
    return Bond(start - 1e-6, -math.inf, Neighbour(0.0, 0.0, 0.0, 0.0, UNBOUND))


@compilable
def can_follow(p: Parameters, now: Situation, recent: Recent, other: Neighbour) -> bool:
    """Say whether full braking has margin ≥ 0 against `other`, on the worst reading."""
    asked = Situation(now.time, now.x, now.v, NOBODY, other, now.in_zone, now.age)
    return (
        merge_margin(p, read_scene(p, asked, recent, emergency_brakes(p), WORST, 0.0), p.brake) >= 0
    )


@compilable
def answer(bond: Bond, briefing: Briefing, is_safe: bool) -> Bond:
    """Return the bond after a briefing. Its offer is taken if it `is_safe` or changes nothing."""
    if briefing.time <= bond.heard:
        return bond
    offered, merging = briefing.offered, bond.merging
    if briefing.pledged.vehicle == merging.vehicle:
        merging = briefing.pledged
    if offered.vehicle == KEEP:
        return Bond(briefing.time, briefing.time, merging)
    if is_safe or offered.vehicle == merging.vehicle:
        return Bond(briefing.time, briefing.time, offered)
    return Bond(briefing.time, bond.pledged, merging)


@compilable
def consider(p: Parameters, now: Situation, recent: Recent, bond: Bond, briefing: Briefing) -> Bond:
    """Check a briefing's offer from the vehicle's own state in `now`, and answer it."""
    offered = briefing.offered
    if p.uses.outside_plant:
        p = limits_as_seen(p, now.v, max(offered.v, now.v))
    is_news = offered.vehicle not in (KEEP, NO_VEHICLE, bond.merging.vehicle)
    return answer(
        bond, briefing, not is_news or briefing.admits or can_follow(p, now, recent, offered)
    )
