"""The lab without ROS: the physics, and each car's base and sensor, with their faults."""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .model import TIME_STEP, Physics, Spec

TICK = 0.02  # s
_NOISE = np.array([0.005, 0.005, 0.02, 0.03])  # bounds on the errors of x, y, heading and speed
_GAINS = {"slip": 0.6, "spin": 1.4}


class Reading(NamedTuple):
    """What a car's sensor says, `age` ticks late. A `point` of None is a pose of zero."""

    age: int
    point: complex | None
    heading: float
    speed: float


class _Car:
    """One car's base and sensor. Times are in ticks."""

    def __init__(self, spec: Spec) -> None:
        self._faults, self._set_off = spec["faults"], math.inf
        self.twist = -math.inf, 0.0, 0.0  # when it came, its speed and its yaw rate
        self._unsent: deque[Reading] = deque()
        self._point, self._true_point = (complex(spec["x"], spec["y"]),) * 2
        self._heading, self._speed = spec["heading"], 0.0

    def has(self, fault: str, tick: int) -> bool:
        return bool((tick - self._set_off) * TICK >= self._faults.get(fault, math.inf))

    def wheels(self, tick: int) -> tuple[float, float]:
        """Return the speed and the yaw rate that the base drives at."""
        heard, speed, yaw_rate = self.twist
        if speed:
            self._set_off = min(self._set_off, tick)
        if (tick - heard) * TICK >= self._faults["timeout"] or speed < self._faults["dead_band"]:
            return 0.0, 0.0
        return (-speed, -yaw_rate) if self.has("reverse", tick) else (speed, yaw_rate)

    def sense(self, tick: int, truth: Sequence[float], noise: Sequence[float]) -> Reading | None:
        """Take the car's true state, and return the reading that is due now, if there is one."""
        x, y, heading, speed = truth
        gain = math.prod(gain for fault, gain in _GAINS.items() if self.has(fault, tick))
        moved, self._true_point = complex(x, y) - self._true_point, complex(x, y)
        if not self.has("freeze", tick):
            self._point, self._speed = self._point + gain * moved, gain * speed
            self._heading = self._heading if self.has("heading", tick) else heading
        point = None if self.has("zero", tick) else self._point + complex(*noise[:2])
        age = round(self._faults.get("delay", 0.06) / TICK)
        self._unsent.append(Reading(age, point, self._heading + noise[2], self._speed + noise[3]))
        return self._unsent.popleft() if len(self._unsent) > age else None


class World:
    """Call `drive` with each command and `step` at each tick. `clock` is the time in ticks."""

    def __init__(self, cars: Sequence[Spec]) -> None:
        self._physics, self._cars = Physics(cars), list(map(_Car, cars))
        self._random = np.random.default_rng(0)
        self.log: list[Any] = []  # the true states
        self._clock_zero = 0

    @property
    def clock(self) -> int:
        return len(self.log) - self._clock_zero

    def drive(self, number: int, speed: float, yaw_rate: float) -> None:
        self._cars[number].twist = len(self.log), speed, yaw_rate

    def step(self) -> list[Reading | None]:
        tick = len(self.log)
        for number, car in enumerate(self._cars):
            self._physics.drive(number, *car.wheels(tick))
            if not self._clock_zero and car.has("clock_back", tick):
                self._clock_zero = tick
        self._physics.run(round(TICK / TIME_STEP))
        self.log.append(states := self._physics.states())
        noise = _NOISE * self._random.uniform(-1, 1, states.shape)
        return [
            car.sense(tick, truth, errors)
            for car, truth, errors in zip(self._cars, states.tolist(), noise.tolist(), strict=True)
        ]

    def save(self, path: Path) -> None:
        np.savez(path, states=self.log, contacts=self._physics.contacts, tick=TICK)
