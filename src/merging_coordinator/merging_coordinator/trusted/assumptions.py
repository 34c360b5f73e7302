"""Notice a plant that breaks the assumptions of the guarantee."""

from typing import Any

from cav_controller.config.settings import Settings
from cav_controller.law.prediction import HORIZON


def broken_assumption(
    settings: Settings, state: Any, stamp: float, are_alike: bool
) -> tuple[bool, str] | None:
    """Check one VehicleState, and return None if it is in order.

    Otherwise return whether the guarantee is void, and a description of the fault. Unless vehicles
    `are_alike`, each has its own limits, and those of the settings do not count.
    """
    limits, error, age = settings.limits, settings.noise.speed + 1e-6, stamp - state.time
    if are_alike and (brake := settings.parameters.brake) < state.min_acceleration < 0:
        return True, (
            f"brakes at only {state.min_acceleration:g} m/s²;"
            f" limits.{'emergency_brake' if brake < limits.u_min else 'u_min'} is {brake:g}"
            " and must be the weakest brake in the fleet"
        )
    if state.speed < -error:
        return True, f"rolls backwards at {-state.speed:.3g} m/s; its brake must hold it at rest"
    if state.speed < limits.v_min - error and settings.parameters.v_floor:
        return True, (
            f"is down to {state.speed:.3g} m/s, below limits.v_min;"
            " a plant whose vehicles can stop must announce plant.governor: false"
        )
    if are_alike and state.speed > limits.v_max + error:
        return bool(settings.governor), f"is at {state.speed:.4g} m/s, above limits.v_max"
    if age > (HORIZON - 1) * settings.control.dt + settings.control.latency + 1e-6:
        return False, (
            f"has a state that is {age:.3g} s older than its message's stamp, so its commands come"
            " too late and it brakes; time and stamp must be on one clock, and control.latency must"
            " cover the rest"
        )
    return None
