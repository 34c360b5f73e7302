"""Which keys suit an on-ramp, where SUMO moves the vehicles, and which suit the ideal road.

Each function takes the keys that are not at their defaults.
"""

from collections.abc import Collection

from cav_controller.config.errors import InputError
from cav_controller.law.laws import LAWS

LAW = next(name for name, law in LAWS.items() if law.is_planned)
ACCELERATION_LANE = 200.0  # m, unless the scenario says otherwise
CHOOSING_KEYS = (
    "plant.network",
    "road.lanes",
    "road.acceleration_lane",
    "road.layout",
    "road.site",
)

_IDLE = ("traffic.entry", "traffic.u_min", "safety.min_gap", "road.outline", "control.gain")
IDLE_KEYS = "on an on-ramp", (*_IDLE, "plant.governor", "plant.cruise_speed", "plant.model")
_ON_RAMP_ONLY = (
    "road.merge_edge",
    "traffic.trucks",
    "traffic.automated",
    "traffic.automated_types",
)
_AT_ONCE = "SUMO's vehicles do as they are told at once"
_REFUSED = {
    **dict.fromkeys(("plant.dead_time", "plant.lag", "limits.response_time"), _AT_ONCE),
    "plant.rolling_resistance": "SUMO's vehicles have no drag",
    "plant.air_resistance": "SUMO's vehicles have no drag",
    "plant.fault_share": "SUMO's drivers decide when to brake",
    "limits.v_min": "any vehicle may have to stop",
    "road.approach": "SUMO drives each vehicle until we take it over",
}


def refuse_keys(keys: Collection[str]) -> None:
    """Refuse an on-ramp's keys on the ideal road."""
    if found := [key for key in _ON_RAMP_ONLY if key in keys]:
        raise InputError(
            f"{found[0]} needs an on-ramp, and this is the ideal road, where all vehicles are alike"
            " and automated; use the scenario onramp, give a .sumocfg as the scenario, or set"
            " road.lanes"
        )


def check_keys(keys: Collection[str], law: str) -> None:
    """Refuse what an on-ramp cannot do."""
    if not LAWS[law].is_planned:
        raise InputError(
            f"control.law must be {LAW} on an on-ramp; {law} assumes that every vehicle is"
            " automated and that the roads meet at a point"
        )
    for key, reason in _REFUSED.items():
        if key in keys:
            raise InputError(f"{key} must be 0 on an on-ramp, where {reason}")
    if "traffic.automated" in keys and "traffic.automated_types" in keys:
        raise InputError(
            "traffic.automated must be 1 with traffic.automated_types, which says in its place"
            " which vehicles are ours"
        )
    if "plant.network" in keys and "traffic.file" in keys:
        raise InputError("traffic.file must be unset with plant.network, which has its own demand")
