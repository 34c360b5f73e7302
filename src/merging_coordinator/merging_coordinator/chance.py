"""Random numbers that depend only on what they are for, not on the order of drawing.

Every process therefore draws the same fault for the same vehicle and step.
"""

from cav_controller.compilable import compilable

LOSS, JITTER, POSITION, SPEED, ACCELERATION, REPLY_LOSS, REPLY_JITTER, FAULT = range(8)

_MASK = 0xFFFFFFFF


@compilable
def _scramble(state: int, value: int) -> int:
    # 32-bit states and 31-bit factors: no product overflows, compiled or not.
    state = (state + value + 0x3C6EF372) & _MASK
    state = ((state ^ (state >> 16)) * 0x7FEB352D) & _MASK
    state = ((state ^ (state >> 15)) * 0x2C1B3C6D) & _MASK
    return state ^ (state >> 16)


@compilable
def uniform(seed: int, purpose: int, vehicle: int, step: int) -> float:
    """Return a number in [0, 1)."""
    state = _scramble(_scramble(_scramble(_scramble(0, seed), purpose), vehicle), step)
    return state / 4294967296.0
