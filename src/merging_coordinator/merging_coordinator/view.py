"""What a coordinator of the user's sees, and what it says. docs/policies.md describes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple


class Advice(NamedTuple):
    """The advice for one vehicle. What is None is left to the built-in coordinator."""

    after: int | None = None  # the vehicle to follow through its next merge
    time: float | None = None  # s on the run's clock at which to pass that merge
    speed: float | None = None  # m/s at which to pass it
    change: int | None = None  # −1, 0 or 1, for right, stay or left
    max_speed: float | None = None  # m/s


class Merge(NamedTuple):
    number: int
    kind: str
    minor: str  # the lane whose vehicles must get into...
    major: str  # ...this one,
    start: float  # from this x on...
    line: float  # ...and by this one.


class Vehicle(NamedTuple):
    lane: str
    vehicle: int
    is_ours: bool
    x: float  # of its front
    v: float
    u: float
    length: float
    top_speed: float
    since: float  # when it came onto the road
    changes: int  # how many lanes its route needs it to move over; negative to the right
    merge: int  # the number of its next merge, or −1
    distance: float  # to that merge's line, or infinite
    is_minor: bool  # whether it comes to that merge by the minor lane


@dataclass(frozen=True)
class View:
    """The traffic at one time, as measured."""

    time: float
    vehicles: tuple[Vehicle, ...]
    merges: tuple[Merge, ...]
    _built_in: Callable[[], dict[int, Advice]] = field(default=dict, repr=False)

    def approaching(self, merge: Merge) -> list[Vehicle]:
        """Return the vehicles whose next merge this is, nearest first."""
        coming = [one for one in self.vehicles if one.merge == merge.number]
        return sorted(coming, key=lambda one: one.distance)

    @cached_property
    def built_in(self) -> Mapping[int, Advice]:
        """The advice that the built-in coordinator gives each of ours."""
        return MappingProxyType(self._built_in())
