"""The cars on a track, as the vehicles that the coordinator orders.

On a loop a car becomes a new vehicle where the lanes part. It stays the old one as well for
`Track.run_out`, so that the car behind it always has a predecessor.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from cav_controller.law.braking import (
    CUSHION,
    WORST,
    merge_margin,
    read_scene,
    real_brakes,
    rear_margin,
)
from cav_controller.law.model import COASTING, Neighbour, Situation

from ..track.layout import Track
from .tracker import Tracker


@dataclass
class Vehicle:
    """One lap of one car. x is its tracker's s plus `shift`."""

    number: int
    car: str
    road: int
    shift: float
    arrival_time: float
    x: float = 0.0
    v: float = 0.0
    time: float = 0.0
    in_zone: bool = False
    entry: tuple[float, float] | None = None  # time and speed
    has_next_lap: bool = False


class Field:
    def __init__(self, track: Track, trackers: Mapping[str, Tracker]) -> None:
        self._track, self._trackers, self._numbers = track, trackers, count()
        self.vehicles: list[Vehicle] = []

    def of_car(self, name: str) -> list[Vehicle]:
        return [vehicle for vehicle in self.vehicles if vehicle.car == name]

    def seat(self, time: float) -> str | None:
        """Make the cars vehicles afresh, from where they stand. Return why not, if they are too close."""
        track, seats = self._track, []
        for name, car in track.cars.items():
            s, lap = self._trackers[name].s, track.lanes[car.road].length * track.is_loop
            shift = track.starts[car.road] - (s // lap * lap if lap else 0.0)
            seats.append(Vehicle(0, name, car.road, shift, time, s + shift))
            if lap and s + shift + lap < track.end + track.run_out:
                seats.append(
                    Vehicle(
                        0, name, car.road, shift + lap, time, s + shift + lap, has_next_lap=True
                    )
                )
        seats.sort(key=lambda seat: -seat.x)
        if refusal := self._too_close(seats):
            return refusal
        for seat in seats:
            seat.number = next(self._numbers)
        self.vehicles = seats
        return None

    def _too_close(self, seats: list[Vehicle]) -> str | None:
        p, last = self._track.p, dict[int, Vehicle]()
        for seat in seats:
            for road, other in last.items():
                seen = Neighbour(0.0, other.x, 0.0)
                now = Situation(0.0, seat.x, 0.0, seen, seen, True, 0.0)
                scene = read_scene(p, now, COASTING, real_brakes(p), 2 * WORST, CUSHION)
                margin = (rear_margin if road == seat.road else merge_margin)(p, scene, p.brake)
                if margin < 0:
                    return f"{seat.car} is too close behind {other.car}; move it back by {0.01 - margin:.2f} m"
            last[seat.road] = seat
        return None

    def update(self, time: float, halted: Mapping[str, str]) -> None:
        """A car that is `halted` counts as standing where it was last seen."""
        track = self._track
        for vehicle in self.vehicles:  # which grows
            tracker = self._trackers[vehicle.car]
            assert tracker.pose
            measured = (
                (time, 0.0)
                if vehicle.car in halted
                else (min(tracker.pose.time, time), tracker.speed)
            )
            vehicle.x, vehicle.time, vehicle.v = (
                tracker.s + vehicle.shift,
                max(measured[0], vehicle.time),
                measured[1],
            )
            is_in = vehicle.x >= 0 or not track.starts[vehicle.road]
            if vehicle.entry is None or (is_in and not vehicle.in_zone):
                vehicle.entry, vehicle.in_zone = (vehicle.time, vehicle.v), is_in
            if track.is_loop and vehicle.x >= track.end and not vehicle.has_next_lap:
                vehicle.has_next_lap, shift = True, vehicle.shift - track.lanes[vehicle.road].length
                self.vehicles.append(
                    Vehicle(next(self._numbers), vehicle.car, vehicle.road, shift, time)
                )
        if track.is_loop:
            self.vehicles = [one for one in self.vehicles if one.x < track.end + track.run_out]
