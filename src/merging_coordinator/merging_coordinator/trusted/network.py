"""The network's faults: seeded delay, jitter and loss."""

import math
from typing import NamedTuple

from cav_controller.compilable import compilable
from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import InputError
from cav_controller.config.sections import Network
from cav_controller.law.model import Parameters

from ..chance import JITTER, LOSS, REPLY_JITTER, REPLY_LOSS, uniform

SEED = Declaration(
    1, Number(0, 2**32 - 1, whole=True), "", "Seed of the arrivals, the faults and the noise."
)
LOST = -1  # the age of a packet that never arrives
LONGEST_LAG = 1000  # steps; this bounds how many packets the channel keeps


class Faults(NamedTuple):
    """The scenario's `network`, with its times in steps."""

    delay: float
    jitter: float
    loss: float
    seed: int


def faults_of(network: Network, dt: float, seed: int) -> Faults:
    if network.delay + network.jitter > LONGEST_LAG * dt:
        raise InputError(
            f"network.delay + network.jitter must be in [0, {LONGEST_LAG * dt:g}] s"
            f" ({LONGEST_LAG} steps); got {network.delay + network.jitter:g}"
        )
    return Faults(network.delay / dt, network.jitter / dt, network.loss, seed)


@compilable
def step_at(p: Parameters, time: float) -> int:
    """Return the number of the step that starts nearest to `time`."""
    return math.floor(time / p.dt + 0.5)


@compilable
def _age(faults: Faults, loss: int, jitter: int, vehicle: int, step: int) -> int:
    if faults.loss > 0 and uniform(faults.seed, loss, vehicle, step) < faults.loss:
        return LOST
    age = faults.delay
    if faults.jitter > 0:
        age += faults.jitter * uniform(faults.seed, jitter, vehicle, step)
    return math.ceil(age - 1e-9)


@compilable
def lag(faults: Faults, receiver: int, step: int) -> int:
    """Return the age in steps of the packet that reaches `receiver` at this step, or `LOST`.

    Ages are drawn afresh, so with jitter a packet may be older than the last one.
    """
    return _age(faults, LOSS, JITTER, receiver, step)


@compilable
def reply_lag(faults: Faults, sender: int, step: int) -> int:
    """As `lag`, for the pledge that reaches the coordinator from `sender`."""
    return _age(faults, REPLY_LOSS, REPLY_JITTER, sender, step)
