"""Seeded faults on the data that a vehicle receives about others."""

import math
from typing import NamedTuple

from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import InputError
from cav_controller.config.sections import Network
from cav_controller.law.compilable import compilable

from .chance import JITTER, LOSS, REPLY_JITTER, REPLY_LOSS, uniform

SEED = Declaration(
    1, Number(0, 2**32 - 1, whole=True), "", "Seed of the arrivals, the faults and the noise."
)
LOST = -1
LONGEST_LAG = 1000  # steps; bounds the history that is kept


class Channel(NamedTuple):
    """`Network`, with its times in steps."""

    delay: float
    jitter: float
    loss: float
    seed: int


def channel_of(network: Network, dt: float, seed: int) -> Channel:
    if network.delay + network.jitter > LONGEST_LAG * dt:
        raise InputError(
            f"network.delay + network.jitter must be in [0, {LONGEST_LAG * dt:g}] s"
            f" ({LONGEST_LAG} steps); got {network.delay + network.jitter:g}"
        )
    return Channel(network.delay / dt, network.jitter / dt, network.loss, seed)


def history_length(channel: Channel) -> int:
    """Return how many steps of each vehicle's past the channel can ask for."""
    return math.ceil(channel.delay + channel.jitter) + 1


@compilable
def _age(channel: Channel, loss: int, jitter: int, vehicle: int, step: int) -> int:
    if channel.loss > 0 and uniform(channel.seed, loss, vehicle, step) < channel.loss:
        return LOST
    age = channel.delay
    if channel.jitter > 0:
        age += channel.jitter * uniform(channel.seed, jitter, vehicle, step)
    return math.ceil(age - 1e-9)


@compilable
def lag(channel: Channel, receiver: int, step: int) -> int:
    """Return the age in steps of the packet that reaches `receiver` at this step, or `LOST`.

    Ages are drawn afresh, so with jitter a packet may repeat or come after a newer one.
    """
    return _age(channel, LOSS, JITTER, receiver, step)


@compilable
def reply_lag(channel: Channel, sender: int, step: int) -> int:
    """As `lag`, for the pledge that reaches the coordinator from `sender`."""
    return _age(channel, REPLY_LOSS, REPLY_JITTER, sender, step)
