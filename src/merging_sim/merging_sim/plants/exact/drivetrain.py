"""What becomes of a command in a simulated vehicle: dead time, lag, resistance and faults."""

import math
from typing import Annotated, NamedTuple, TypedDict

from cav_controller.compilable import compilable
from cav_controller.law.model import Parameters
from merging_coordinator.chance import ACCELERATION, FAULT, uniform

from ...inputs.plant import LONGEST_DEAD_TIME
from ...inputs.trial import Trial
from ...results.rows import StepRow

HALT = 3.0  # s for which a vehicle stands after its fault


class Actuator(TypedDict):
    first_step: int
    pipeline: Annotated[list[float], ("f8", (LONGEST_DEAD_TIME + 1,))]  # a ring of its commands
    lagged: float  # the output of the first-order lag
    fault_at: float  # the x at which it suffers its fault, or infinity
    halted: float  # s for which it has stood since


class Drivetrain(NamedTuple):
    """The scenario's `plant` section, as flat values."""

    seed: int
    error: float  # bounds the random part of the actuator's error
    dead_steps: int
    lag_keeps: float  # the share of its distance from the command that the lag keeps in one step
    rolling: float
    air: float
    fault_share: float
    fault_brake: float


def drivetrain_of(trial: Trial) -> Drivetrain:
    plant, p = trial.scenario.plant, trial.settings.parameters
    return Drivetrain(
        trial.faults.seed,
        max(p.acceleration_error - plant.excess(p), 0.0) if plant.lag else p.acceleration_error,
        plant.dead_steps(p.dt),
        math.exp(-p.dt / plant.lag) if plant.lag else 0.0,
        plant.rolling_resistance,
        plant.air_resistance,
        plant.fault_share,
        plant.fault_brake or trial.agreed.limits.brakes[1],
    )


@compilable
def start_drivetrain(
    train: Drivetrain, actuator: Actuator, car: StepRow, step: int, end: float
) -> None:
    """Start a new vehicle as coasting, and draw whether and where before `end` it has a fault."""
    actuator["first_step"] = step
    for place in range(LONGEST_DEAD_TIME + 1):
        actuator["pipeline"][place] = 0.0
    actuator["lagged"], actuator["fault_at"], actuator["halted"] = 0.0, math.inf, 0.0
    if train.fault_share and uniform(train.seed, FAULT, car["vehicle"], 0) < train.fault_share:
        actuator["fault_at"] = car["x"] + (end - car["x"]) * uniform(
            train.seed, FAULT, car["vehicle"], 1
        )


@compilable
def applied(
    p: Parameters, train: Drivetrain, actuator: Actuator, car: StepRow, command: float, step: int
) -> float:
    """Return the acceleration that the vehicle has through this step."""
    u = command
    if train.dead_steps:
        actuator["pipeline"][step % (LONGEST_DEAD_TIME + 1)] = command
        u = actuator["pipeline"][(step - train.dead_steps) % (LONGEST_DEAD_TIME + 1)]
    if train.lag_keeps:
        u = actuator["lagged"] = u + train.lag_keeps * (actuator["lagged"] - u)
    if train.error:
        u += train.error * (2 * uniform(train.seed, ACCELERATION, car["vehicle"], step) - 1)
    u -= train.rolling + train.air * car["v"] * car["v"]
    if p.v_top > p.v_max and step - actuator["first_step"] < p.response:
        # A vehicle arrives under its own speed limiter, as our commands cannot have acted yet.
        u = min(u, (p.v_max - car["v"]) / p.dt)
    if car["x"] < actuator["fault_at"] or actuator["halted"] >= HALT:
        return float(u)
    if car["v"] <= p.v_floor:
        actuator["halted"] += p.dt
    return min(float(u), train.fault_brake if train.fault_brake > -math.inf else p.brake)


@compilable
def stops_dead(train: Drivetrain, actuator: Actuator, car: StepRow) -> bool:
    """Say whether the vehicle loses all its speed at this instant, the end of a step."""
    is_due: bool = car["x"] >= actuator["fault_at"]
    return train.fault_brake == -math.inf and is_due and not actuator["halted"]
