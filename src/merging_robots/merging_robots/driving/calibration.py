"""Identify a car's limits, noise and latency from a step in speed and four ramps."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.signal import savgol_filter

from cav_controller.config.errors import RunError
from cav_controller.law.model import LONGEST_RESPONSE, Parameters
from merging_sim.inputs.traffic.arrivals import Table

from ..track.layout import Track
from .monitor import Monitor

_GRID, _WINDOW = 0.02, 15  # s between resampled points, and points in the smoothing filter
_SHARE = 0.5  # the share of its measured acceleration and braking that a car is trusted with
_STEP = 1e3  # m/s²; so high that the commanded speed is a step
_TOO_LOOSE = "the car follows its commands too loosely for any bounds; tune its speed control"

# Yields each acceleration to command, and for how long.
Programme = Generator[tuple[float, float], None, None]


class Sample(NamedTuple):
    time: float
    s: float
    speed: float
    offset: float
    age: float  # how old (s) the previous sample was when this one arrived


def _round_up(value: float, step: float) -> float:
    return round(math.ceil(value / step - 1e-9) * step, 6)


def _round_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.floor(value / unit) * unit, 6)


class Calibration:
    """One experiment: run `programme`, fill `samples` and `commands`, and then call `bounds`."""

    def __init__(self, track: Track, road: int) -> None:
        self._track, limits = track, track.speed_limits[road]
        lane_limit = limits.min() if track.is_loop else np.median(limits)
        self.top_speed = float(min(track.p.v_max, lane_limit))
        self.samples: list[Sample] = []
        self.commands: list[tuple[float, float]] = []  # (start time, acceleration)
        self._u_max = self._brake = self._reached = self._ramps_from = 0.0

    def programme(self) -> Programme:
        yield from ((0.0, 1.0), (_STEP, 2.0), (-_STEP, 2.0))
        self._fit_step_response()
        rise, fall = self.top_speed / self._u_max, self.top_speed / -self._brake + 1.0
        for cruise in (0.0, 1.0, 0.0, 0.5):  # braking straight from full throttle is hardest
            yield from ((self._u_max, rise), (0.0, cruise), (self._brake, fall))

    def _smoothed(self) -> tuple[Table, Table, Table]:
        """Return evenly spaced times, and the smoothed positions and speeds at them."""
        times, places = np.array([sample[:2] for sample in self.samples]).T
        grid = np.arange(times[0], times[-1], _GRID)
        even = np.interp(grid, times, places)
        return grid, savgol_filter(even, _WINDOW, 3), savgol_filter(even, _WINDOW, 2, 1, _GRID)

    def _fit_step_response(self) -> None:
        times, _, speeds = self._smoothed()
        self._ramps_from, self._reached = times[-1], float(np.quantile(speeds, 0.85))
        if self._reached < 0.2 * self.top_speed:
            raise RunError("the car has not moved; is it switched on, and does it take this topic?")
        if abs(speeds[-10:].mean()) > 0.2 * self._reached:
            raise RunError("the car has not stopped within 2 s of being told to")
        fast, moving = (times[speeds > share * self._reached] for share in (0.8, 0.2))
        rise, fall = (
            max(span, _GRID) / (0.6 * self._reached)
            for span in (fast[0] - moving[0], moving[-1] - fast[-1])
        )
        self._u_max = _round_down(min(_SHARE / rise, self.top_speed))
        self._brake = -_round_down(min(_SHARE / fall, 1.5 * self.top_speed))

    def _highest(self, start: float, end: float) -> float:
        times = [time for time, _ in self.commands]
        first = max(bisect_right(times, start) - 1, 0)
        return max(u for _, u in self.commands[first : max(bisect_left(times, end), first + 1)])

    def _passes_monitor(self, p: Parameters, states: Table, slowest: float = -math.inf) -> bool:
        """Check the ramps' rows of (time, s, speed), skipping those slower than `slowest`."""
        monitor = Monitor(p._replace(dt=_GRID, v_max=math.inf, hardest_brake=-math.inf))
        for time, x, v in states[states[:, 0] > self._ramps_from].tolist():
            if v < slowest:
                monitor.reset()
            elif monitor.check(time, x, v, self._highest):
                return False
        return True

    def _fitted(self) -> Parameters:
        """Return the tightest bounds that the car kept. Their `response` is in steps of `_GRID`.

        A motor brakes less near standstill. That is counted as noise, and not as a slow response.
        """
        smoothed, measured = np.column_stack(self._smoothed()), np.array(self.samples)[:, :3]
        ramps = measured[measured[:, 0] > self._ramps_from]
        position, speed = (
            np.abs(ramps[:, n] - np.interp(ramps[:, 0], smoothed[:, 0], smoothed[:, n])).max()
            for n in (1, 2)
        )
        error = _round_up(0.15 * min(self._u_max, -self._brake / 1.5), 0.01)
        p = self._track.p._replace(acceleration_error=error, position_error=position)
        p = p._replace(speed_error=max(0.02 * self.top_speed, 5 * position), response=1)
        while not self._passes_monitor(p, smoothed, 0.25 * self._reached):
            if (p.response + 1) * _GRID > (LONGEST_RESPONSE - 1) * p.dt:
                raise RunError(_TOO_LOOSE)
            p = p._replace(response=p.response + 1)
        p = p._replace(speed_error=speed)
        while not self._passes_monitor(p, measured):
            if p.speed_error > self.top_speed / 3:
                raise RunError(_TOO_LOOSE)
            p = p._replace(speed_error=1.1 * p.speed_error, position_error=1.1 * p.position_error)
        return p

    def bounds(self) -> dict[str, dict[str, float]]:
        """Return keys for the track file, with a safety margin added."""
        p, stalest = self._fitted(), max(sample.age for sample in self.samples)
        v_max = p.v_max if self._reached > 0.9 * self.top_speed else _round_down(self._reached)
        return {
            "limits": {
                "v_max": v_max,
                "u_max": self._u_max,
                "u_min": -_round_down(-self._brake / 1.5),
                "emergency_brake": self._brake,
                "response_time": _round_up(p.response * _GRID + p.dt, p.dt),
            },
            "noise": {
                "position": _round_up(2 * p.position_error + 0.01 * self._track.body.length, 0.005),
                "speed": _round_up(1.2 * p.speed_error + 0.01 * self.top_speed, 0.01),
                "acceleration": p.acceleration_error,
            },
            "control": {"latency": _round_up(max(stalest - p.dt / 2, 0.0) + 0.02, 0.05)},
        }
