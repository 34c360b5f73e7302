"""The `traffic` section of a scenario."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

from cav_controller.config.declarations import Number, Section, Several, Text, key
from cav_controller.config.settings import ENTRY
from merging_coordinator.network import SEED

from .. import limits

Rate = float | list[list[float]]


@dataclass(frozen=True)
class Span:
    """A range to draw from, or one number."""

    bounds: Number

    def read(self, value: object) -> list[float]:
        ends = value if isinstance(value, list | tuple) else [value, value]
        low, high = map(self.bounds.read, ends)
        if low > high:
            raise ValueError
        return [low, high]

    def __str__(self) -> str:
        return f"one number or [low, high], each {self.bounds}"


class Schedule:
    """A rate, or rates that take over at given times."""

    rate, start = Number(0, 1e6), Number(0, limits.LAST_ARRIVAL)

    def read(self, value: object) -> Rate:
        if not isinstance(value, list | tuple):
            return self.rate.read(value)
        if not value or not all(isinstance(pair, list | tuple) for pair in value):
            raise ValueError
        steps = [[self.start.read(start), self.rate.read(rate)] for start, rate in value]
        if any(earlier[0] >= later[0] for earlier, later in pairwise(steps)):
            raise ValueError
        return steps

    def __str__(self) -> str:
        return f"a rate or [[from second, rate], ...] in time order, each rate {self.rate}"


@dataclass(frozen=True)
class Traffic(Section):
    name: ClassVar[str] = "traffic"

    main_rate: Rate = key(400.0, Schedule(), "veh/h", "Poisson arrivals on the main road.")
    ramp_rate: Rate = key(400.0, Schedule(), "veh/h", "Poisson arrivals on the ramp.")
    speed: list[float] = key((15, 20), Span(Number(0, 200)), "m/s", "Arrival speeds, uniform.")
    vehicles: int = key(
        20, Number(1, limits.VEHICLES, whole=True), "", "How many random vehicles arrive."
    )
    seed: int = key(SEED.default, SEED.kind, SEED.unit, SEED.meaning)
    entry: str = key(ENTRY.default, ENTRY.kind, ENTRY.unit, ENTRY.meaning)
    u_min: list[float] | None = key(
        None,
        Span(Number(-100, -0.001)),
        "m/s²",
        "The vehicles' own braking limits, uniform. All then keep to the weakest.",
    )
    file: str | None = key(
        None,
        Text(),
        "",
        "Arrivals from a table or a SUMO route file, in place of random ones. The path is"
        " relative to the scenario file.",
    )
    main_edges: list[str] | None = key(
        None, Several(Text()), "", "In a SUMO route file: edges that only main-road vehicles use."
    )
    ramp_edges: list[str] | None = key(
        None, Several(Text()), "", "In a SUMO route file: edges that only ramp vehicles use."
    )
