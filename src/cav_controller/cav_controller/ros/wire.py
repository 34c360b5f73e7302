"""Read messages into plain values, and check them. Works on rclpy's messages and on a bag's."""

import math
from typing import Any

from ..config.settings import Settings
from ..driver import NEVER_HEARD, Own
from ..law.model import NO_VEHICLE, NOBODY, ROADS, TIME_TOLERANCE, Neighbour, Status
from ..law.rows import ROUNDING


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def read_own(state: Any) -> Own:
    return Own(
        state.time, state.position, state.speed, state.in_zone, state.entry_time, state.entry_speed
    )


def read_neighbour(other: Any) -> Neighbour:
    if other.vehicle == NO_VEHICLE:
        return NOBODY
    if not other.heard:
        return Neighbour(NEVER_HEARD, 0.0, 0.0, 0.0, other.vehicle)
    return Neighbour(other.time, other.position, other.speed, other.acceleration, other.vehicle)


class Sanity:
    """Tells states that could be real from NaN and nonsense. The bounds are loose on purpose."""

    def __init__(self, settings: Settings) -> None:
        road, limits, safety = settings.road, settings.limits, settings.safety
        safe_gap = safety.reaction_time * limits.v_max + safety.min_gap
        extent = road.approach + road.length + road.downstream + safe_gap
        self._limits = limits
        self._reach = 10 * extent + settings.noise.position
        self._slowest = -0.1 * limits.v_max - settings.noise.speed
        self._fastest = 2 * limits.v_max + settings.noise.speed
        self._hardest = 100 * max(limits.u_max, -limits.u_min)

    def _motion_is_sane(self, report: Any, stamp: float) -> bool:
        return bool(
            report.vehicle >= 0
            and 0 <= report.time <= stamp + TIME_TOLERANCE
            and abs(report.position) <= self._reach
            and self._slowest <= report.speed <= self._fastest
            and abs(report.acceleration) <= self._hardest
        )

    def _state_is_sane(self, state: Any, stamp: float) -> bool:
        return bool(
            self._motion_is_sane(state, stamp)
            and state.road < len(ROADS)
            and math.isfinite(state.arrival_time)
            and 0 <= state.entry_time <= state.time + TIME_TOLERANCE
            and self._slowest <= state.entry_speed <= self._fastest
        )

    def fault_in_states(self, message: Any) -> str | None:
        """Describe what is wrong with a VehicleStates message, if anything."""
        stamp = seconds(message.stamp)
        for state in message.vehicles:
            if not self._state_is_sane(state, stamp):
                return f"the state of vehicle {state.vehicle} is NaN or out of range"
        if len({state.vehicle for state in message.vehicles}) < len(message.vehicles):
            return "a vehicle is listed twice"
        return None

    def fault_in_order(self, message: Any) -> str | None:
        """Describe what is wrong with an Order message, if anything."""
        stamp = seconds(message.stamp)
        for place in message.places:
            if not self._state_is_sane(place.state, stamp) or any(
                other.vehicle == place.state.vehicle
                or (other.heard and not self._motion_is_sane(other, stamp))
                for other in (place.ahead, place.merging)
                if other.vehicle != NO_VEHICLE
            ):
                return f"the place of vehicle {place.state.vehicle} is NaN or out of range"
        return None

    def fault_in_command(self, command: Any) -> str | None:
        """Describe what is wrong with a Command message, if anything."""
        limits = self._limits
        if not limits.u_min - ROUNDING <= command.acceleration <= limits.u_max + ROUNDING:
            return f"vehicle {command.vehicle} cannot accelerate at {command.acceleration} m/s²"
        if command.status >= len(Status) or seconds(command.valid_until) <= seconds(
            command.valid_from
        ):
            return f"vehicle {command.vehicle} got an unknown status or an empty interval"
        return None
