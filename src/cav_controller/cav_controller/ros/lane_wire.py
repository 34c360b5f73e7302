"""Read the messages of the scheme among lanes into plain values, and check them."""

import math
from operator import attrgetter
from typing import Any

from ..config.settings import Settings
from ..law.lanes.guidance import NO_GUIDANCE, NO_OTHER, Facts, Guidance, Limits, Other, Plan
from ..law.lanes.reasons import REASONS
from ..law.model import NO_VEHICLE, TIME_TOLERANCE, Neighbour
from ..law.rows import ROUNDING
from ..road.map import NO_LANE, NO_LINK
from .wire import FINITE, Range, Ranges, Sanity, outside, read_neighbour, seconds

# An on-ramp's vehicles have their own limits, which the scenario need not state. None is beyond
# these, in SI units.
_MOST = 10_000.0
_POSITIVE = (0.001, _MOST)
_FARTHEST = 1e8  # m along a route, which may go round and round a ring
_LINE = (-_FARTHEST, math.inf)
MOST_SLOTS = 16_384  # This bounds the tables that a RoadUser's slot indexes.
_LIMITS: Ranges = dict.fromkeys(Limits._fields, (0.0, _MOST))
_LIMITS |= dict.fromkeys(("accel", "decel", "top_ahead"), _POSITIVE)
_limits_of = attrgetter(*Limits._fields)
BEYOND = ("time", *(f"beyond_{name}" for name in ("position", "speed", "decel", "emergency_decel")))
_beyond_of = attrgetter(*BEYOND)


def hidden_vehicle(time: float, x: float, v: float, decel: float, emergency: float) -> Other:
    """Return `Facts.beyond`, whose number and acceleration play no part."""
    return Other(Neighbour(time, x, v, 0.0, 0), decel, emergency) if x < math.inf else NO_OTHER


def guidance_in(message: Any) -> Guidance:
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
        message.stop_line,
        hidden_vehicle(*_beyond_of(message)),
        message.makes_room,
        message.give_way,
        message.behind_top,
    )
    plan = Plan(message.plan_position, message.plan_time, message.plan_speed, message.plan_price)
    return Guidance(facts, plan)


class LaneSanity(Sanity):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._position_error = settings.noise.position
        self.road = road = settings.road.map
        self._lanes, lanes = (NO_LANE, len(road.lanes) - 1), (0, len(road.lanes) - 1)
        # What holds of every RoadUser, and what holds of one that is on the site.
        self.in_network: Ranges = {
            **{name: self._motion[name] for name in ("vehicle", "speed", "acceleration")},
            **{name: self._history[name] for name in ("road", "arrival_time")},
            **dict.fromkeys(("lane", "also"), self._lanes),
            "slot": (0, MOST_SLOTS - 1),
            "driver": (0, 2),
            "turn": (NO_LINK, len(road.links) - 1),
            "kind": (0, max(len(road.labels.types if road.labels else ()) - 1, 0)),
            "reason": (0, len(REASONS) - 1),
            "event": (0, 2),
            "struck": (NO_VEHICLE, 2**31 - 1),
        }
        self.on_site: Ranges = {
            **self.in_network,
            **_LIMITS,
            "lane": lanes,
            **dict.fromkeys(("left", "right", "goal"), self._lanes),
            **dict.fromkeys(("position", "shift"), self._motion["position"]),
            **dict.fromkeys(("line", "left_line", "right_line", "change_from"), _LINE),
            **dict.fromkeys(("cleared", "crossed"), self.in_network["turn"]),
            "changes": (-100, 100),
            "since": FINITE,
            **dict.fromkeys(("top_meet", "top_past"), (0, _MOST)),
        }
        self._guidance: Ranges = {
            **_LIMITS,
            **dict.fromkeys(("reaction", "ahead_decel", "beside_decel", "plan_price"), (0, _MOST)),
            **{f"{part}_emergency_decel": (0, _MOST) for part in ("ahead", "beside", "behind")},
            **dict.fromkeys(("beyond_decel", "beyond_emergency_decel"), (0, _MOST)),
            **dict.fromkeys(("stop_line", "beyond_position"), _LINE),
            "give_way": (-math.inf, math.inf),
            "behind_top": (0, _MOST),
            "beyond_speed": self._motion["speed"],
            "lane": lanes,
            "target": self._lanes,
        }

    def _extremes(self, settings: Settings) -> tuple[float, Range, float, Range]:
        speeds = -1.0 - settings.noise.speed, _MOST / 10
        hardest = _MOST + speeds[1] / settings.control.dt  # SUMO may stop a vehicle dead.
        return _FARTHEST, speeds, hardest, (-_MOST, _MOST)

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
        ranges = {"change": self._lanes, "acceleration": self._command["acceleration"]}
        fault = outside(step, ranges)
        if wrong := outside(step.guidance, {"target": self._lanes}):
            fault = f"guidance.{wrong}"
        if wrong := outside(step.guidance.beside, {"vehicle": (NO_VEHICLE, 2**31 - 1)}):
            fault = f"guidance.beside.{wrong}"
        return fault and f"vehicle {step.vehicle} has {fault}"
