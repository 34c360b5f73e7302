"""A scenario's sections taken together, and the law's `Parameters` that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from ..law.laws import LAWS, among_humans, with_dead_band
from ..law.model import ENTRY_RULES, LANES, LONGEST_RESPONSE, Features, Law, Parameters, Site
from ..road.map import main_line
from .declarations import Choice, Declaration, Flag, Number, dotted, part_of, unknown_key
from .errors import InputError
from .old_formats import has_step_in_tau
from .sections import Control, Limits, Network, Noise, Road, Safety

_SCENARIO_PARTS = (
    *("road", "limits", "safety", "control", "noise", "network"),
    *("traffic", "plant", "format_version"),  # A controller reads few keys of these.
)
_LONG_STEP = 0.4  # s
ENTRY = Declaration(
    "auto",
    Choice(("auto", *ENTRY_RULES)),
    "",
    "What must hold before a vehicle enters the zone. `auto` means `paper`, with two exceptions."
    f" Under `certified` it means `braking` after {LAWS['certified'].patience:g} s of waiting, and"
    " under `planned` it always does. Those two laws add `braking` to any rule.",
)
GOVERNOR = Declaration(
    None,
    Flag(),
    "",
    "Whether the plant itself keeps speeds in [v_min, v_max]. When unset, our simulator does, and"
    " any other plant is relied on for v_min alone.",
)
MIN_SPEED = Declaration(
    0.0,
    Number(0, 1000),
    "m/s",
    "A real plant's dead band: its vehicles either stand or go at least this fast. Our simulator"
    " has none, and ignores this.",
)
CRUISE_SPEED = Declaration(
    None,
    Number(0.001, 1000),
    "m/s",
    "With a governor: the speed that a smooth ride aims for. When unset, it is v_max.",
)
_PLANT_KEYS = {"governor": GOVERNOR, "min_speed": MIN_SPEED, "cruise_speed": CRUISE_SPEED}


_SECTIONS = (Road, Limits, Safety, Control, Noise, Network)
DECLARATIONS = {key: one for part in _SECTIONS for key, one in part.dotted_declarations().items()}
DECLARATIONS |= {"traffic.entry": ENTRY} | {f"plant.{k}": v for k, v in _PLANT_KEYS.items()}


@dataclass(frozen=True)
class Settings:
    """What all controllers of one merge agree on. Build it with `Settings.read`."""

    road: Road = field(default_factory=Road)
    limits: Limits = field(default_factory=Limits)
    safety: Safety = field(default_factory=Safety)
    control: Control = field(default_factory=Control)
    noise: Noise = field(default_factory=Noise)
    entry: str = ENTRY.default
    governor: bool | None = None
    network: Network = field(default_factory=Network)
    min_speed: float = MIN_SPEED.default
    cruise_speed: float | None = None

    def __post_init__(self) -> None:
        ENTRY.check("traffic.entry", self.entry)
        if self.road.lines[1] and not LAWS[self.control.law].is_planned:
            raise InputError(
                f"road.ramp_length must be unset with control.law {self.control.law}, whose rows"
                " need roads of one length; it is for planned"
            )
        if self.response_steps > LONGEST_RESPONSE:
            raise InputError(
                f"limits.response_time must be at most {LONGEST_RESPONSE} steps; got"
                f" {self.limits.response_time:g} s, which needs a control.dt of"
                f" {self.limits.response_time / LONGEST_RESPONSE:.3g} s or more"
            )
        if self.min_speed and not (self.law.has_bound and self.limits.brakes[1] == -math.inf):
            raise InputError(
                "a min_speed needs a law with the guarantee, and limits.hardest_brake: -inf, as a"
                " vehicle that slows below it stops dead"
            )
        weakest = min(-self.limits.u_min, self.limits.u_max)
        if self.noise.acceleration >= weakest:
            raise InputError(
                f"noise.acceleration must be in [0, {weakest:g}) m/s², or a vehicle cannot be"
                f" sure to brake or move off; got {self.noise.acceleration:g}"
            )
        doubt = self.noise.speed + self.noise.acceleration * self.control.dt * (
            2 * self.response_steps + 1
        )
        if not self.governor and self.law.has_bound and doubt >= self.limits.v_max:
            raise InputError(
                "noise.speed + noise.acceleration·(control.dt + 2·limits.response_time) must be"
                " below limits.v_max, or no"
                f" vehicle can move off and be sure to keep to it; got {doubt:g} m/s. Shorten the"
                " step or, if the plant limits the speed itself, set plant.governor: true"
            )

    @classmethod
    def read(cls, scenario: Mapping[str, Any]) -> "Settings":
        """Take the settings from a mapping that is laid out like a scenario file."""
        for name in scenario:
            if name not in _SCENARIO_PARTS:
                raise unknown_key(name, _SCENARIO_PARTS)
        given = part_of(scenario, "plant")
        plant = {
            name: one.check(f"plant.{name}", given.get(name, one.default))
            for name, one in _PLANT_KEYS.items()
        }
        return cls(
            Road.read(scenario),
            Limits.read(scenario),
            Safety.read(scenario),
            Control.read(scenario),
            Noise.read(scenario),
            part_of(scenario, "traffic").get("entry", ENTRY.default),
            network=Network.read(scenario),
            **plant,
        )

    @property
    def law(self) -> Law:
        """The law in the form that the road needs. This is where the scheme is chosen."""
        law = LAWS[self.control.law]
        return among_humans(law) if self.road.site else law

    @property
    def response_steps(self) -> int:
        return math.ceil(self.limits.response_time / self.control.dt - 1e-9)

    @property
    def beta(self) -> float:
        """β = α·max(u_min², u_max²) / (2(1 − α)): the price of a second, in units of ½∫u²."""
        alpha = self.control.alpha
        return alpha * max(self.limits.u_min**2, self.limits.u_max**2) / (2 * (1 - alpha))

    def _site(self, staleness: float) -> Site:
        if not (site := self.road.site):
            return Site()
        # A vehicle drives on the coordinator's last guidance for this many steps, and then brakes.
        # That is twice the network's staleness, and one step because a command is decided before
        # its step. Short steps get one more, since a busy computer can miss them.
        dt = self.control.dt
        blind_steps = math.ceil(2 * staleness / dt - 1e-9) + 1 + (dt < _LONG_STEP)
        return Site(
            dt / 2 if site["euler"] else 0.0,
            float(site["change_time"]),
            -(self.limits.hardest_brake or -0.0),
            blind_steps * dt,
            dt if dt >= _LONG_STEP and has_step_in_tau(site) else 0.0,
        )

    @cached_property
    def parameters(self) -> Parameters:
        control, law, is_auto = self.control, self.law, self.entry == "auto"
        brake, hardest = self.limits.brakes if law.has_bound else (self.limits.u_min,) * 2
        response = self.response_steps if law.has_bound else 0
        staleness = self.network.staleness(control.dt) + control.latency
        return Parameters(
            law=with_dead_band(law) if self.min_speed else law,
            uses=Features(
                jerk_limit=bool(control.jerk_limit),
                actuator_delay=response > 0,
                trigger=control.trigger > 0,
                hard_braking=hardest < self.limits.u_min or law.scheme == LANES,
            ),
            length=main_line(self.road.map),
            approach=self.road.approach,
            ramp_line=self.road.lines[1],
            u_min=self.limits.u_min,
            u_max=self.limits.u_max,
            brake=brake,
            hardest_brake=hardest,
            response=response,
            v_min=self.limits.v_min,
            v_max=self.limits.v_max,
            v_floor=0.0
            if self.governor is False or self.limits.brakes[1] == -math.inf
            else self.limits.v_min,
            v_top=self.limits.v_max if self.governor else math.inf,
            min_speed=self.min_speed,
            cruise_speed=min(self.cruise_speed or math.inf, self.limits.v_max),
            phi=self.safety.reaction_time,
            phi2=self.safety.reaction_time / self.road.length,
            delta=self.safety.min_gap,
            entry=law.entry if is_auto else ENTRY_RULES.index(self.entry),
            patience=law.patience if is_auto else math.inf,
            beta=self.beta,
            dt=control.dt,
            gain=control.gain,
            clf_rate=control.clf_rate,
            clf_weight=self.beta if control.clf_weight is None else control.clf_weight,
            trigger=control.trigger,
            chooses_order=LAWS[control.law].is_planned and control.order == "chosen",
            max_jerk=control.jerk_limit or math.inf,
            shield=control.shield,
            latency=control.latency,
            staleness=staleness,
            position_error=self.noise.position,
            speed_error=self.noise.speed,
            acceleration_error=self.noise.acceleration,
            site=self._site(staleness),
        )


def in_force(settings: Settings) -> dict[str, Any]:
    """Return each of `DECLARATIONS` with the value that is in force."""
    values = dotted(asdict(settings)) | {"control.clf_weight": settings.parameters.clf_weight}
    values["limits.emergency_brake"], values["limits.hardest_brake"] = settings.limits.brakes
    values["control.max_jerk"] = settings.control.jerk_limit
    plant = {f"plant.{name}": getattr(settings, name) for name in _PLANT_KEYS}
    return values | {"traffic.entry": settings.entry} | plant
