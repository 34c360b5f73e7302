"""Read the messages of the scheme among lanes into plain values, and check them."""

import math
from operator import attrgetter
from typing import Any

from ..config.settings import Settings
from ..law.lanes.guidance import NO_GUIDANCE, Facts, Guidance, Limits, Other, Plan
from ..law.model import NO_VEHICLE, TIME_TOLERANCE
from ..law.rows import ROUNDING
from ..road.map import NO_LANE, SPARE, RoadMap, extent, lines_of
from .wire import FINITE, Range, Ranges, Sanity, outside, read_neighbour, seconds

# An on-ramp's vehicles have their own limits, which the scenario need not state. None is beyond
# these, in SI units.
_MOST = 10_000.0
_POSITIVE = (0.001, _MOST)
_MOST_LANES = 100
MOST_SLOTS = 16_384  # This bounds the tables that a RoadUser's slot indexes.
_LIMITS: Ranges = dict.fromkeys(Limits._fields, (0.0, _MOST))
_LIMITS |= dict.fromkeys(("accel", "decel", "top_ahead"), _POSITIVE)
_limits_of = attrgetter(*Limits._fields)


def guidance_in(message: Any, road: RoadMap) -> Guidance:
    """Read a Guidance. The lines are not in it, as every node has the map."""
    if not message.heard:
        return NO_GUIDANCE
    facts = Facts(
        message.time,
        message.lane,
        message.target,
        message.is_changing,
        Limits(*_limits_of(message)),
        Other(read_neighbour(message.ahead), message.ahead_decel, message.ahead_emergency_decel),
        Other(read_neighbour(message.beside), message.beside_decel, message.beside_emergency_decel),
        Other(read_neighbour(message.behind), message.behind_decel, message.behind_emergency_decel),
        message.reaction,
        *lines_of(road, message.lane),
    )
    plan = Plan(message.plan_position, message.plan_time, message.plan_speed, message.plan_price)
    return Guidance(facts, plan)


class LaneSanity(Sanity):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._position_error = settings.noise.position
        # What holds of every RoadUser, and what holds of one that is on the site.
        self.in_network: Ranges = {
            **{name: self._motion[name] for name in ("vehicle", "speed", "acceleration")},
            **{name: self._history[name] for name in ("road", "arrival_time")},
            **dict.fromkeys(("lane", "also"), (NO_LANE, _MOST_LANES)),
            "slot": (0, MOST_SLOTS - 1),
            "driver": (0, 2),
            "may_change": (0, 1),
            "event": (0, 2),
            "struck": (NO_VEHICLE, 2**31 - 1),
        }
        self.on_site: Ranges = {
            **self.in_network,
            **_LIMITS,
            "lane": (0, _MOST_LANES),
            "position": self._motion["position"],
            "since": FINITE,
            "top_meet": (0, _MOST),
        }
        self._guidance: Ranges = {
            **_LIMITS,
            **dict.fromkeys(("reaction", "ahead_decel", "beside_decel", "plan_price"), (0, _MOST)),
            **{f"{part}_emergency_decel": (0, _MOST) for part in ("ahead", "beside", "behind")},
            "lane": (0, _MOST_LANES),
            "target": (NO_LANE, SPARE),
        }

    def _extremes(self, settings: Settings) -> tuple[float, Range, float, Range]:
        speeds = -1.0 - settings.noise.speed, _MOST / 10
        hardest = _MOST + speeds[1] / settings.control.dt  # SUMO may stop a vehicle dead.
        return 10 * extent(settings.road.map)[1] + _MOST, speeds, hardest, (-_MOST, _MOST)

    def fault_in_traffic(self, message: Any) -> str | None:
        """Describe what is wrong with the measured Traffic, if anything."""
        vehicles, slots, ahead = set(), set(), math.inf
        for user in message.users:
            if fault := outside(user, self.on_site):
                return f"vehicle {user.vehicle} has {fault}"
            if user.vehicle in vehicles or user.slot in slots:
                return f"vehicle = {user.vehicle}, or its slot = {user.slot}, is listed twice"
            if user.position > ahead + 2 * self._position_error + ROUNDING:
                return f"vehicle {user.vehicle} is listed after one that is behind it"
            vehicles.add(user.vehicle)
            slots.add(user.slot)
            ahead = user.position
        return None

    def fault_in_guidance(self, vehicle: int, guidance: Any, stamp: float) -> str | None:
        """Describe what is wrong with a Guidance that was heard, if anything."""
        parts, more = ("ahead", "beside", "behind"), {"time": (0.0, stamp + TIME_TOLERANCE)}
        if guidance.behind.vehicle >= 0:
            more["behind_decel"] = _POSITIVE
        if not math.isnan(guidance.plan_time):
            more |= dict.fromkeys(("plan_position", "plan_time", "plan_speed"), FINITE)
        if fault := outside(guidance, self._guidance) or outside(guidance, more):
            return f"vehicle {vehicle} has guidance with {fault}"
        for part in parts:
            if (other := getattr(guidance, part)).vehicle >= 0 and not other.heard:
                return f"vehicle {vehicle} has {part}.heard = false in its guidance"
        return self._fault_in_reports(vehicle, guidance, parts, stamp)

    def fault_in_lane_order(self, message: Any) -> str | None:
        """Describe what is wrong with a LaneOrder message, if anything."""
        stamp = seconds(message.stamp)
        for place in message.places:
            fault = self._fault_in_state(place.state, stamp)
            if not fault and place.guidance.heard:
                fault = self.fault_in_guidance(place.state.vehicle, place.guidance, stamp)
            if fault:
                return fault
        return None

    def fault_in_lane_step(self, step: Any) -> str | None:
        """Describe what is wrong with the part of a LaneStep that a plant acts on, if anything."""
        ranges = {"change": (NO_LANE, SPARE), "acceleration": self._command["acceleration"]}
        fault = outside(step, ranges)
        for part in ("beside", "behind"):
            if wrong := outside(getattr(step.guidance, part), {"vehicle": (NO_VEHICLE, 2**31 - 1)}):
                fault = f"guidance.{part}.{wrong}"
        return fault and f"vehicle {step.vehicle} has {fault}"
