"""Read messages into plain values, and check them. Works on rclpy's messages and on a bag's."""

import math
from typing import Any

from ..config.settings import Settings
from ..law.model import (
    NEVER_HEARD,
    NO_VEHICLE,
    NOBODY,
    TIME_TOLERANCE,
    Measurement,
    Neighbour,
    Status,
)
from ..law.ordered.pledge import KEEP, NO_BRIEFING, Briefing
from ..law.rows import ROUNDING
from ..road.map import ROADS

Range = tuple[float, float]
Ranges = dict[str, Range]

FINITE = (-1e300, 1e300)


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


def outside(message: Any, ranges: Ranges) -> str | None:
    for field, (low, high) in ranges.items():
        if not low <= (value := getattr(message, field)) <= high:
            return f"{field} = {value:.12g}, outside [{low:.12g}, {high:.12g}]"
    return None


class Sanity:
    """Tells states that could be real from NaN and nonsense. The bounds are loose on purpose."""

    def __init__(self, settings: Settings) -> None:
        reach, speeds, hardest, commands = self._extremes(settings)
        self._motion: Ranges = {
            "vehicle": (0, math.inf),
            "position": (-reach, reach),
            "speed": speeds,
            "acceleration": (-hardest, hardest),
        }
        self._history: Ranges = {
            "road": (0, len(ROADS) - 1),
            "arrival_time": FINITE,
            "entry_speed": speeds,
        }
        self._command: Ranges = {"acceleration": commands, "status": (0, len(Status) - 1)}

    def _extremes(self, settings: Settings) -> tuple[float, Range, float, Range]:
        """Return the greatest distance, the speeds, the greatest acceleration and the commands."""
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
        return reach, speeds, hardest, commands

    def _fault_in_motion(self, report: Any, stamp: float) -> str | None:
        return outside(report, self._motion) or outside(
            report, {"time": (0, stamp + TIME_TOLERANCE)}
        )

    def _fault_in_state(self, state: Any, stamp: float) -> str | None:
        fault = (
            self._fault_in_motion(state, stamp)
            or outside(state, self._history)
            or outside(state, {"entry_time": (0, state.time + TIME_TOLERANCE)})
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
            fault = outside(other, {"vehicle": (lowest, math.inf)})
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
            if fault := outside(one, {"time": (0, stamp + TIME_TOLERANCE)}):
                return f"vehicle {one.state.vehicle} has a briefing with {fault}"
            if fault := self._fault_in_reports(one.state.vehicle, one, parts, stamp):
                return fault
            for part in parts:
                if (other := getattr(one, part)).vehicle >= 0 and not other.heard:
                    return f"vehicle {one.state.vehicle} has {part}.heard = false in its briefing"
        return None

    def fault_in_command(self, command: Any) -> str | None:
        """Describe what is wrong with a Command message, if anything."""
        start, end = seconds(command.valid_from), seconds(command.valid_until)
        fault = outside(command, self._command)
        if not fault and end <= start:
            fault = f"valid_until = {end:.12g}, not after valid_from = {start:.12g}"
        return fault and f"vehicle {command.vehicle} has {fault}"
