"""The vehicles on a track. A car is physical; a vehicle is one pass of a car through the merge.

On a loop a car becomes a new vehicle where its lap starts. It also remains the old vehicle for the
distance `Track.lap_overlap`, so that the car behind it always has a predecessor.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

from cav_controller.law.model import COASTING, TIME_TOLERANCE, Neighbour, Situation
from cav_controller.law.safety.margin import (
    CUSHION,
    WORST,
    emergency_brakes,
    merge_margin,
    read_scene,
    rear_margin,
)

from ..track.layout import Track
from .tracker import State, Tracker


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


class TrackVehicles:
    def __init__(self, track: Track, trackers: Mapping[str, Tracker]) -> None:
        self._track, self._trackers, self._numbers = track, trackers, count()
        self.vehicles: list[Vehicle] = []

    def of_car(self, name: str) -> list[Vehicle]:
        return [vehicle for vehicle in self.vehicles if vehicle.car == name]

    def assign(self, time: float) -> str | None:
        """Make new vehicles of the cars where they stand, or return which car is too close."""
        track, ordered, in_overlap = self._track, list[Vehicle](), list[Vehicle]()
        for name, car in track.cars.items():
            tracker = self._trackers[name]
            s, lap = tracker.s, (track.lanes[car.road].length if track.is_loop else 0.0)
            shift = track.starts[car.road] - (s // lap * lap if lap else 0.0)
            vehicle = Vehicle(0, name, car.road, shift, time, s + shift, tracker.speed, time)
            is_in_overlap = lap and self._last_lap(vehicle).x < track.end + track.lap_overlap
            (in_overlap if is_in_overlap else ordered).append(vehicle)
        ordered.sort(key=lambda vehicle: -vehicle.x)
        # These keep the order in which they left the shared road; any other would deadlock.
        in_overlap.sort(key=lambda vehicle: -self._last_lap(vehicle).x)
        last_laps, parting = map(self._last_lap, in_overlap), track.end + track.lead
        together, hindmost = list[Vehicle](), dict[int, Vehicle]()
        for vehicle in last_laps:
            if vehicle.x < parting:
                together.append(vehicle)
            else:
                hindmost[vehicle.road] = vehicle
        old = sorted(hindmost.values(), key=lambda vehicle: -vehicle.x)
        if len(old) == 2:  # they are on two lanes by now, so the second may count as further back
            excess = min(self._margin(old[1], old[0]) - 2 * track.p.position_error, 0.0)
            old[1] = replace(old[1], shift=old[1].shift + excess, x=old[1].x + excess)
        ordered = old + together + ordered + in_overlap
        if refusal := self._too_close(ordered):
            return refusal
        self.vehicles = [replace(vehicle, number=next(self._numbers)) for vehicle in ordered]
        return None

    def _last_lap(self, vehicle: Vehicle) -> Vehicle:
        lap = self._track.lanes[vehicle.road].length
        return replace(vehicle, shift=vehicle.shift + lap, x=vehicle.x + lap, has_next_lap=True)

    def _margin(self, vehicle: Vehicle, other: Vehicle) -> float:
        p, seen = self._track.p, Neighbour(0.0, other.x, 0.0)
        now = Situation(0.0, vehicle.x, 0.0, seen, seen, True, 0.0)
        scene = read_scene(p, now, COASTING, emergency_brakes(p), 2 * WORST, CUSHION)
        return (rear_margin if other.road == vehicle.road else merge_margin)(p, scene, p.brake)

    def _too_close(self, ordered: list[Vehicle]) -> str | None:
        last: dict[int, Vehicle] = {}
        for vehicle in ordered:
            for other in last.values():
                if (margin := self._margin(vehicle, other)) < 0:
                    cure = f"move it back by {0.01 - margin:.2f} m"
                    return f"{vehicle.car} is too close behind {other.car}; {cure}"
            last[vehicle.road] = vehicle
        return None

    def update(self, time: float, halted: Mapping[str, str]) -> None:
        """Copy the trackers' states. A `halted` car counts as standing where it was last seen."""
        track = self._track
        for vehicle in self.vehicles:  # this also visits the new laps that it appends
            tracker = self._trackers[vehicle.car]
            seen = State(time, tracker.s, 0.0) if vehicle.car in halted else tracker.state
            if (stamp := min(seen.time, time)) > vehicle.time + TIME_TOLERANCE:
                vehicle.time, vehicle.x, vehicle.v = stamp, seen.s + vehicle.shift, seen.speed
            is_in = vehicle.x >= 0 or not track.starts[vehicle.road]
            if vehicle.entry is None or (is_in and not vehicle.in_zone):
                vehicle.entry, vehicle.in_zone = (vehicle.time, vehicle.v), is_in
            if track.is_loop and vehicle.x >= track.end and not vehicle.has_next_lap:
                vehicle.has_next_lap, shift = True, vehicle.shift - track.lanes[vehicle.road].length
                self.vehicles.append(
                    Vehicle(next(self._numbers), vehicle.car, vehicle.road, shift, time)
                )
        if track.is_loop:
            self.vehicles = [one for one in self.vehicles if one.x < track.end + track.lap_overlap]
