"""The `traffic` section of a scenario."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

from cav_controller.config.declarations import Choice, Number, Section, Several, Text, Texts, key
from cav_controller.config.errors import InputError
from cav_controller.config.settings import ENTRY
from cav_controller.road.map import RAMP
from merging_coordinator.trusted.network import SEED

from .. import limits

Rate = float | list[list[float]]


@dataclass(frozen=True)
class Span:
    """A range [low, high]. One number stands for both ends."""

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
    """An arrival rate: a constant, or a list of [start time, rate]."""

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


class ColumnNames:
    """A mapping from roles, such as `speed`, to the columns of a table that hold them."""

    roles = (
        "time",
        "date",
        "frame",
        "road",
        "speed",
        "u_min",
        "vehicle",
        "count",
        "end",
        "group",
        "vx",
        "vy",
    )

    def read(self, value: object) -> dict[str, str]:
        if not isinstance(value, dict) or not set(value) <= set(self.roles):
            raise ValueError
        return {role: Text().read("none" if name is None else name) for role, name in value.items()}

    def __str__(self) -> str:
        return f"{{ROLE: heading, number or none}}, each role one of {', '.join(self.roles)}"


class Selection:
    """A mapping from headings to the one value, or the range of numbers, that a row must have."""

    span = Span(Number(-1e15, 1e15))

    def read(self, value: object) -> dict[str, str | list[float]]:
        if not isinstance(value, dict):
            raise ValueError
        return {
            Text().read(title): (self.span if isinstance(one, list | tuple) else Text()).read(one)
            for title, one in value.items()
        }

    def __str__(self) -> str:
        return "{HEADING: value or [low, high]}"


@dataclass(frozen=True)
class Traffic(Section):
    name: ClassVar[str] = "traffic"

    main_rate: Rate = key(400.0, Schedule(), "veh/h", "Poisson arrivals on the main road.")
    ramp_rate: Rate = key(400.0, Schedule(), "veh/h", "Poisson arrivals on the ramp.")
    speed: list[float] = key((15, 20), Span(Number(0, 200)), "m/s", "Range of arrival speeds.")
    ramp_speed: list[float] | None = key(
        None, Span(Number(0, 200)), "m/s", "Arrival speeds on the ramp; `traffic.speed` when unset."
    )
    vehicles: int = key(
        20, Number(1, limits.VEHICLES, whole=True), "", "How many random vehicles arrive."
    )
    seed: int = key(SEED.default, SEED.kind, SEED.unit, SEED.meaning)
    entry: str = key(ENTRY.default, ENTRY.kind, ENTRY.unit, ENTRY.meaning)
    u_min: list[float] | None = key(
        None,
        Span(Number(-100, -0.001)),
        "m/s²",
        "Range of the vehicles' own braking limits. All then drive by the weakest.",
    )
    file: str | None = key(
        None,
        Text(),
        "",
        "A table, or a SUMO route or configuration file, to take the arrivals from. Paths are"
        " relative to the scenario file.",
    )
    main_edges: list[str] | None = key(
        None, Several(Text()), "", "In a SUMO file: edges that only main-road vehicles use."
    )
    ramp_edges: list[str] | None = key(
        None, Several(Text()), "", "In a SUMO file: edges that only ramp vehicles use."
    )
    additional_files: list[str] | None = key(
        None, Several(Text()), "", "For a SUMO route file: files with its types and routes."
    )
    window: list[float] | None = key(
        None, Span(Number(0, 1e10)), "s", "The time span of the file to use. Its start becomes 0 s."
    )
    columns: dict[str, str] | None = key(
        None, ColumnNames(), "", "In a table: which column holds what. `none` ignores a column."
    )
    main_lanes: list[str] | None = key(
        None, Several(Text()), "", "In a table: values of the road column that mean the main road."
    )
    ramp_lanes: list[str] | None = key(
        None, Several(Text()), "", "In a table: values of the road column that mean the ramp."
    )
    frame_rate: float | None = key(
        None, Number(0, 1e4, "(]"), "1/s", "For a table that counts frames in place of time."
    )
    ramp_file: str | None = key(
        None, Text(), "", "The ramp's own table. `traffic.file` is then the main road's."
    )
    ramp_columns: dict[str, str] | None = key(
        None,
        ColumnNames(),
        "",
        "The ramp's columns, in `traffic.ramp_file` or else in `traffic.file`; `traffic.columns`"
        " when unset.",
    )
    only: dict[str, str | list[float]] | None = key(
        None, Selection(), "", "In a table: the rows to use, such as those of one recording."
    )
    ramp_area: dict[str, str | list[float]] | None = key(
        None,
        Selection(),
        "",
        "In a table without lanes: where a vehicle on the ramp is first seen.",
    )
    decimal_mark: str | None = key(
        None, Choice(("point", "comma")), "", "For a table whose numbers do not show it."
    )
    max_flow: float | None = key(
        None,
        Number(1, 1e12),
        "veh/h",
        "A table with more in one lane is refused as misread; 3,600 when unset.",
    )
    trucks: float = key(0.0, Number(0, 1), "", "On an on-ramp that we build: the share of trucks.")
    automated: float = key(
        1.0, Number(0, 1), "", "On an on-ramp: the share of vehicles that we drive."
    )
    automated_types: list[str] | None = key(
        None, Texts(), "", "In place of that share: the SUMO vehicle types that we drive."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window and self.window[0] == self.window[1]:
            raise InputError(f"traffic.window must be [from, to] with from < to; got {self.window}")
        both = set(self.main_lanes or ()) & set(self.ramp_lanes or ())
        if both and not self.ramp_file:
            raise InputError(f"traffic.main_lanes and traffic.ramp_lanes both have {min(both)}")

    def speeds_on(self, road: int) -> list[float]:
        return self.ramp_speed if road == RAMP and self.ramp_speed else self.speed


PATH_KEYS = ("file", "ramp_file", "additional_files")
RANDOM_KEYS = ("main_rate", "ramp_rate", "speed", "ramp_speed", "vehicles")
# These keys say how to read the user's files. A run folder's own arrivals.csv needs none of them.
READING_KEYS = (
    *("main_edges", "ramp_edges", "additional_files", "window", "columns"),
    *("main_lanes", "ramp_lanes", "frame_rate", "ramp_file", "ramp_columns"),
    *("only", "ramp_area", "decimal_mark", "max_flow"),
)
