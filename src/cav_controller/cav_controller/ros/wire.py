"""Read messages into plain values, and check them. Works on rclpy's messages and on a bag's."""

import math
from operator import attrgetter
from typing import Any

from ..config.settings import Settings
from ..law.model import (
    NEVER_HEARD,
    NO_VEHICLE,
    NOBODY,
    ROADS,
    TIME_TOLERANCE,
    Measurement,
    Neighbour,
    Status,
)
from ..law.onramp.guidance import NO_GUIDANCE, NO_LANE, SPARE, Guidance, Limits, Other, Plan
from ..law.pledge import KEEP, NO_BRIEFING, Briefing
from ..law.rows import ROUNDING

Ranges = dict[str, tuple[float, float]]

# An on-ramp's vehicles have their own limits, which the scenario need not state. None is beyond
# these, in SI units.
_MOST = 10_000.0
_POSITIVE = (0.001, _MOST)
_MOST_LANES = 100
MOST_SLOTS = 16_384  # This bounds the tables that a RoadUser's slot indexes.
_LIMITS: Ranges = dict.fromkeys(Limits._fields, (0.0, _MOST))
_LIMITS |= dict.fromkeys(("accel", "decel", "top_ahead"), _POSITIVE)
_FINITE = (-1e300, 1e300)
_limits_of = attrgetter(*Limits._fields)


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def read_measurement(state: Any) -> Measurement:
    return Measurement(
        state.time, state.position, state.speed, state.in_zone, state.entry_time, state.entry_speed
    )


def read_neighbour(other: Any) -> Neighbour:
    if other.vehicle < 0:
        return NOBODY._replace(vehicle=other.vehicle)
    if not other.heard:
        return Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, other.vehicle)
    return Neighbour(other.time, other.position, other.speed, other.acceleration, other.vehicle)


def read_briefing(message: Any) -> Briefing:
    if not message.heard:
        return NO_BRIEFING
    ahead, pledged, offered = map(read_neighbour, (message.ahead, message.pledged, message.offered))
    plan = message.merge_time, message.merge_speed
    return Briefing(message.time, ahead, pledged, offered, message.admits, *plan)


def read_guidance(message: Any) -> Guidance:
    if not message.heard:
        return NO_GUIDANCE
    return Guidance(
        message.time,
        message.lane,
        message.target,
        message.is_changing,
        Limits(*_limits_of(message)),
        Other(read_neighbour(message.ahead), message.ahead_decel, message.ahead_emergency_decel),
        Other(read_neighbour(message.beside), message.beside_decel, message.beside_emergency_decel),
        Other(read_neighbour(message.behind), message.behind_decel, message.behind_emergency_decel),
        message.reaction,
        Plan(message.plan_position, message.plan_time, message.plan_speed, message.plan_price),
    )


def _outside(message: Any, ranges: Ranges) -> str | None:
    for field, (low, high) in ranges.items():
        if not low <= (value := getattr(message, field)) <= high:
            return f"{field} = {value:.12g}, outside [{low:.12g}, {high:.12g}]"
    return None


class Sanity:
    """Tells states that could be real from NaN and nonsense. The bounds are loose on purpose."""

    def __init__(self, settings: Settings) -> None:
        road, limits, safety = settings.road, settings.limits, settings.safety
        safe_gap = safety.reaction_time * limits.v_max + safety.min_gap
        extent = road.approach + road.length + road.downstream + safe_gap
        reach = 10 * extent + settings.noise.position
        hardest = max(100 * max(limits.u_max, -limits.brakes[0]), -2 * limits.brakes[1])
        speeds = (
            -0.1 * limits.v_max - settings.noise.speed,
            2 * limits.v_max + settings.noise.speed,
        )
        commands = settings.parameters.brake - ROUNDING, limits.u_max + ROUNDING
        if road.site:
            reach = 10 * road.site["last"] + _MOST
            speeds, commands = (-1.0 - settings.noise.speed, _MOST / 10), (-_MOST, _MOST)
            hardest = _MOST + speeds[1] / settings.control.dt  # SUMO may stop a vehicle dead.
        self._position_error = settings.noise.position
        self._motion: Ranges = {
            "vehicle": (0, math.inf),
            "position": (-reach, reach),
            "speed": speeds,
            "acceleration": (-hardest, hardest),
        }
        self._history: Ranges = {
            "road": (0, len(ROADS) - 1),
            "arrival_time": _FINITE,
            "entry_speed": speeds,
        }
        self._command: Ranges = {"acceleration": commands, "status": (0, len(Status) - 1)}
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
            "position": (-reach, reach),
            "since": _FINITE,
            "top_meet": (0, _MOST),
        }
        self._guidance: Ranges = {
            **_LIMITS,
            **dict.fromkeys(("reaction", "ahead_decel", "beside_decel", "plan_price"), (0, _MOST)),
            **{f"{part}_emergency_decel": (0, _MOST) for part in ("ahead", "beside", "behind")},
            "lane": (0, _MOST_LANES),
            "target": (NO_LANE, SPARE),
        }

    def _fault_in_motion(self, report: Any, stamp: float) -> str | None:
        return _outside(report, self._motion) or _outside(
            report, {"time": (0, stamp + TIME_TOLERANCE)}
        )

    def _fault_in_state(self, state: Any, stamp: float) -> str | None:
        fault = (
            self._fault_in_motion(state, stamp)
            or _outside(state, self._history)
            or _outside(state, {"entry_time": (0, state.time + TIME_TOLERANCE)})
        )
        return fault and f"vehicle {state.vehicle} has {fault}"

    def fault_in_states(self, message: Any) -> str | None:
        """Describe what is wrong with a VehicleStates message, if anything."""
        stamp, listed = seconds(message.stamp), set()
        for state in message.vehicles:
            if fault := self._fault_in_state(state, stamp):
                return fault
            if state.vehicle in listed:
                return f"vehicle = {state.vehicle} is listed twice"
            listed.add(state.vehicle)
        return None

    def _fault_in_reports(
        self, vehicle: int, item: Any, parts: tuple[str, ...], stamp: float
    ) -> str | None:
        for part in parts:
            other, lowest = getattr(item, part), KEEP if part == "offered" else NO_VEHICLE
            if other.vehicle == vehicle:
                return f"vehicle {vehicle} has {part}.vehicle = {vehicle}, which is itself"
            fault = _outside(other, {"vehicle": (lowest, math.inf)})
            if other.heard and other.vehicle >= 0:
                fault = self._fault_in_motion(other, stamp)
            if fault:
                return f"vehicle {vehicle} has {part}.{fault}"
        return None

    def fault_in_order(self, message: Any) -> str | None:
        """Describe what is wrong with an Order message, if anything."""
        stamp = seconds(message.stamp)
        for place in message.places:
            if fault := self._fault_in_state(place.state, stamp) or self._fault_in_reports(
                place.state.vehicle, place, ("ahead", "merging"), stamp
            ):
                return fault
        return None

    def fault_in_plan(self, message: Any) -> str | None:
        """As `fault_in_order`. Merge times and speeds go unchecked, as none can be unsafe."""
        stamp, parts = seconds(message.stamp), ("ahead", "pledged", "offered")
        for one in message.briefings:
            if fault := self._fault_in_state(one.state, stamp):
                return fault
            if not one.heard:
                continue
            if fault := _outside(one, {"time": (0, stamp + TIME_TOLERANCE)}):
                return f"vehicle {one.state.vehicle} has a briefing with {fault}"
            if fault := self._fault_in_reports(one.state.vehicle, one, parts, stamp):
                return fault
            for part in parts:
                if (other := getattr(one, part)).vehicle >= 0 and not other.heard:
                    return f"vehicle {one.state.vehicle} has {part}.heard = false in its briefing"
        return None

    def fault_in_traffic(self, message: Any) -> str | None:
        """Describe what is wrong with the measured Traffic, if anything."""
        vehicles, slots, ahead = set(), set(), math.inf
        for user in message.users:
            if fault := _outside(user, self.on_site):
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
            more |= dict.fromkeys(("plan_position", "plan_time", "plan_speed"), _FINITE)
        if fault := _outside(guidance, self._guidance) or _outside(guidance, more):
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
        fault = _outside(step, ranges)
        for part in ("beside", "behind"):
            if wrong := _outside(
                getattr(step.guidance, part), {"vehicle": (NO_VEHICLE, 2**31 - 1)}
            ):
                fault = f"guidance.{part}.{wrong}"
        return fault and f"vehicle {step.vehicle} has {fault}"

    def fault_in_command(self, command: Any) -> str | None:
        """Describe what is wrong with a Command message, if anything."""
        start, end = seconds(command.valid_from), seconds(command.valid_until)
        fault = _outside(command, self._command)
        if not fault and end <= start:
            fault = f"valid_until = {end:.12g}, not after valid_from = {start:.12g}"
        return fault and f"vehicle {command.vehicle} has {fault}"
