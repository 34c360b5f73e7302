"""The sections of a scenario that a controller needs, with each key declared once."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

from ..law.laws import LAWS, allows_trigger
from ..road.building import point_merge, site_map
from ..road.map import RoadMap
from .declarations import Brake, Choice, Flag, Number, Outline, Section, Texts, key
from .errors import InputError
from .site import Site


@dataclass(frozen=True)
class Road(Section):
    name: ClassVar[str] = "road"

    length: float = key(
        400.0,
        Number(0.1, 1e5),
        "m",
        "L: length of the zone, from either entry to the merging point.",
    )
    downstream: float = key(
        100.0, Number(0, 1e5), "m", "Length of the road past the merging point."
    )
    approach: float = key(
        0.0,
        Number(0, 1e5),
        "m",
        "Length of the approach before each entry (the paper's Feasibility Enforcement Zone).",
    )
    ramp_length: float | None = key(
        None,
        Number(0.1, 1e5),
        "m",
        "For `planned`: ramp vehicles enter this far before the merging point; L when unset.",
    )
    outline: dict[str, Any] | None = key(
        None, Outline(), "m", "The roads' real shape, used only for drawing. A track file sets it."
    )
    lanes: int | None = key(
        None,
        Number(1, 8, whole=True),
        "",
        "Lanes of the main road. Setting it builds an on-ramp in SUMO, in place of the ideal road.",
    )
    acceleration_lane: float | None = key(
        None,
        Number(30, 1000),
        "m",
        "How far the ramp runs on beside the main road; 200 when unset. Setting it also builds an"
        " on-ramp.",
    )
    layout: str | None = key(
        None,
        Choice(("corridor", "junction", "roundabout")),
        "",
        "Builds that network in place of the one on-ramp. The scenario of the same name sets it.",
    )
    merge_edge: list[str] | None = key(
        None,
        Texts(),
        "",
        "An edge of each merge to control, with commas. When unset, we drive the whole network.",
    )
    site: dict[str, Any] | None = key(
        None, Site(), "", "A network's lanes and merges. A run finds them."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.ramp_length or 0) > self.length:
            raise InputError(
                f"road.ramp_length must be in [0.1, {self.length:g}] m, up to road.length;"
                f" got {self.ramp_length:g}"
            )

    @property
    def is_built(self) -> bool:
        """Whether these keys describe a network for SUMO."""
        return bool(self.lanes or self.acceleration_lane or self.layout)

    @property
    def lines(self) -> tuple[float, float]:
        """The x of the entry line on the main road and on the ramp."""
        return 0.0, self.length - (self.ramp_length or self.length)

    @cached_property
    def map(self) -> RoadMap:
        if self.site:
            return site_map(self.site)
        end = self.length + self.downstream
        return point_merge(self.lines, self.approach, self.length, end, self.outline)


@dataclass(frozen=True)
class Limits(Section):
    name: ClassVar[str] = "limits"

    u_min: float = key(-2.0, Number(-100, -0.001), "m/s²", "Hardest braking in ordinary driving.")
    u_max: float = key(3.0, Number(0.001, 100), "m/s²", "Hardest acceleration.")
    v_min: float = key(0.0, Number(0, 200), "m/s", "Lowest speed.")
    v_max: float = key(30.0, Number(0.001, 200), "m/s", "Highest speed.")
    emergency_brake: float | None = key(
        None,
        Number(-100, -0.001),
        "m/s²",
        "Braking that every vehicle is sure to achieve; `limits.u_min` when unset.",
    )
    hardest_brake: float | None = key(
        None,
        Brake(),
        "m/s²",
        "Braking that no vehicle ever exceeds; `-.inf` if one may stop dead."
        " `limits.emergency_brake` when unset.",
    )
    response_time: float = key(
        0.0,
        Number(0, 60),
        "s",
        "How long a command may go on acting. A vehicle's acceleration never exceeds its"
        " highest command within this time, plus `noise.acceleration`. It rounds up to whole"
        " steps.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.v_min >= self.v_max:
            raise InputError(
                f"limits.v_min must be in [0, {self.v_max:g}) m/s, below limits.v_max;"
                f" got {self.v_min:g}"
            )
        names = "u_min", "emergency_brake", "hardest_brake"
        for (weaker, stronger), (most, value) in zip(
            pairwise(names), pairwise((self.u_min, *self.brakes)), strict=True
        ):
            if value > most:
                raise InputError(
                    f"limits.{stronger} must be at most {most:g} m/s², which is limits.{weaker};"
                    f" got {value:g}"
                )

    @property
    def brakes(self) -> tuple[float, float]:
        """`emergency_brake` and `hardest_brake`, with their fallbacks filled in."""
        emergency = self.emergency_brake or self.u_min
        return emergency, self.hardest_brake or emergency


@dataclass(frozen=True)
class Safety(Section):
    name: ClassVar[str] = "safety"

    reaction_time: float = key(1.8, Number(0.001, 60), "s", "φ: the safe gap is φ·v + δ.")
    min_gap: float = key(5.0, Number(0, 1000), "m", "δ: least gap, centre to centre.")


@dataclass(frozen=True)
class Control(Section):
    name: ClassVar[str] = "control"

    law: str = key("certified", Choice(tuple(LAWS)), "", "The control law.")
    alpha: float = key(0.25, Number(0, 1, "[)"), "", "α: weight of time against energy.")
    dt: float = key(0.1, Number(0.001, 10), "s", "Control step.")
    gain: float = key(1.0, Number(0, 1000, "(]"), "1/s", "k: class-K gain of every barrier.")
    clf_rate: float = key(
        10.0,
        Number(0, 1000, "(]"),
        "1/s",
        "ε: convergence rate of the speed-tracking constraint (a CLF).",
    )
    clf_weight: float | None = key(
        None, Number(0, 1e6), "", "w: weight of that constraint's slack in the QP; β when unset."
    )
    solver: str = key(
        "auto",
        Choice(("auto", "exact", "osqp")),
        "",
        "The QP solver. `auto` is `osqp` in the ROS graph, if installed, and otherwise `exact`.",
    )
    trigger: float = key(
        0.0,
        Number(0, 100),
        "m/s",
        "Event trigger, for `certified` only: how far the speed-tracking error may drift before"
        " the QP is solved again. 0 solves it at every step.",
    )
    order: str = key(
        "chosen",
        Choice(("chosen", "fifo")),
        "",
        "For `planned`: whether the coordinator chooses the order, or keeps the order of entry.",
    )
    max_jerk: float | None = key(
        None,
        Number(0.001, 1e6),
        "m/s³",
        f"How fast u may change. When unset: {LAWS['planned'].jerk:g} for `planned`, and no"
        " limit for `certified`.",
    )
    latency: float = key(
        0.0,
        Number(0, 10),
        "s",
        "In real time or with `plant.latency`: the longest round trip of a state to the controller"
        " and its command back. Commands are decided this much sooner.",
    )
    shield: bool = key(
        True, Flag(), "", "False applies a policy's output unfiltered, with no guarantee."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.trigger and not allows_trigger(LAWS[self.law]):
            raise InputError(
                f"control.trigger must be 0 with control.law {self.law}:"
                " only certified has a certificate to hold a control on"
            )
        if self.max_jerk and not LAWS[self.law].has_bound:
            raise InputError(
                f"control.max_jerk must be unset with control.law {self.law}, which is the paper's"
            )
        if self.max_jerk and self.trigger:
            raise InputError(
                "control.trigger must be 0 with control.max_jerk, which moves u at every step"
            )

    @property
    def jerk_limit(self) -> float | None:
        return self.max_jerk or (None if (usual := LAWS[self.law].jerk) == math.inf else usual)


@dataclass(frozen=True)
class Noise(Section):
    name: ClassVar[str] = "noise"

    position: float = key(0.0, Number(0, 100), "m", "Bound on the error of a measured position.")
    speed: float = key(0.0, Number(0, 100), "m/s", "Bound on the error of a measured speed.")
    acceleration: float = key(0.0, Number(0, 100), "m/s²", "Bound on the actuator's error.")


@dataclass(frozen=True)
class Network(Section):
    name: ClassVar[str] = "network"

    delay: float = key(0.0, Number(0, 60), "s", "Least age of data about other vehicles.")
    jitter: float = key(0.0, Number(0, 60), "s", "Extra delay, uniform from 0 up to this.")
    loss: float = key(0.0, Number(0, 1, "[)"), "", "Share of that data which is lost.")

    def staleness(self, dt: float) -> float:
        """Return an age that the newest report on another vehicle exceeds in under 2% of steps."""
        lost_in_a_row = math.log(0.02) / math.log(self.loss) if self.loss else 0.0
        return self.delay + self.jitter + dt * lost_in_a_row
