"""Seeded faults on the data that a vehicle receives about others."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from cav_controller.config.declarations import Declaration, Number, Section, key
from cav_controller.config.errors import InputError
from cav_controller.law.compilable import compilable

from .chance import JITTER, LOSS, uniform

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


@dataclass(frozen=True)
class Network(Section):
    name: ClassVar[str] = "network"

    delay: float = key(0.0, Number(0, 60), "s", "Least age of data about other vehicles.")
    jitter: float = key(0.0, Number(0, 60), "s", "Further delay, uniform up to this.")
    loss: float = key(0.0, Number(0, 1, "[)"), "", "Share of that data which is lost.")

    def channel(self, dt: float, seed: int) -> Channel:
        if self.delay + self.jitter > LONGEST_LAG * dt:
            raise InputError(
                f"network.delay + network.jitter must be in [0, {LONGEST_LAG * dt:g}] s"
                f" ({LONGEST_LAG} steps); got {self.delay + self.jitter:g}"
            )
        return Channel(self.delay / dt, self.jitter / dt, self.loss, seed)


def history_length(channel: Channel) -> int:
    """Return how many steps of each vehicle's past the channel can ask for."""
    return math.ceil(channel.delay + channel.jitter) + 1


@compilable
def lag(channel: Channel, receiver: int, step: int) -> int:
    """Return the age in steps of the packet that reaches `receiver` at this step, or `LOST`.

    Ages are drawn afresh, so with jitter a packet may repeat or come after a newer one.
    """
    if channel.loss > 0 and uniform(channel.seed, LOSS, receiver, step) < channel.loss:
        return LOST
    age = channel.delay
    if channel.jitter > 0:
        age += channel.jitter * uniform(channel.seed, JITTER, receiver, step)
    return math.ceil(age - 1e-9)
