"""Identify a car's limits, noise, latency, dead band and timeout, from steps and ramps in speed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Generator
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.signal import savgol_filter

from cav_controller.config.errors import RunError
from cav_controller.law.model import LONGEST_RESPONSE, Parameters
from cav_controller.records import Table

from ..track.layout import CRUISE_SHARE, WIDEST_DEAD_BAND, Track
from .monitor import Monitor
from .setpoint import Setpoint
from .watchdog import LEAST_SHARE

_GRID, _WINDOW = 0.02, 15  # s between resampled points, and points in the smoothing filter
_SHARE = 0.5  # the share of its measured acceleration and braking that a car is trusted with
_STEP = 1e3  # m/s²; so high that the commanded speed is a step
_PATIENCE = 1.5  # s within which a car must begin to slow when its commands cease
_TOO_LOOSE = "the car follows its commands too loosely for any bounds; tune its speed control"


class Order(NamedTuple):
    """One part of the programme: an acceleration to command for a time, up to a speed."""

    u: float
    duration: float
    speed: float = math.inf
    is_silent: bool = False  # Nothing is sent to the car.


Programme = Generator[Order, None, None]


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
    """One experiment: call `run` at each tick and fill `samples`, and then call `bounds`."""

    def __init__(self, track: Track, road: int, setpoint: Setpoint) -> None:
        self._track, self._lane, limits = track, track.lanes[road], track.speed_limits[road]
        self._setpoint, setpoint.min_speed = setpoint, 0.0  # The dead band is yet to be found.
        lane_limit = limits.min() if track.is_loop else np.median(limits)
        self.top_speed = float(min(track.p.v_max, lane_limit))
        self.samples: list[Sample] = []
        self._commands: list[tuple[float, float]] = []  # (start time, acceleration)
        self._u_max = self._brake = self._reached = self._timeout = self._until = 0.0
        self._ramps = [0.0, 0.0]  # when they begin and end
        self._programme, self._order = self.programme(), Order(0.0, 0.0)

    def programme(self) -> Programme:
        top = self.top_speed
        yield from (Order(0.0, 1.0), Order(_STEP, 1.6, top), Order(-_STEP, 2.0))
        self._fit_step_response()
        yield from self._find_dead_band()
        self._ramps[0] = self.samples[-1].time
        rise, fall = top / self._u_max, top / -self._brake + 1.0
        rise += self._setpoint.settling_time
        for cruise in (0.0, 1.0, 0.0):  # braking straight from full throttle is hardest
            start = self.samples[-1].s
            yield from (
                Order(self._u_max, rise, top),
                Order(0.0, cruise, top),
                Order(self._brake, fall),
            )
            if self.samples[-1].s - start < 0.1 * self._reached * rise:
                raise RunError("the car no longer moves, or its pose has frozen")
        self._ramps[1] = self.samples[-1].time
        yield from self._time_the_base()

    def run(self, now: float) -> bool:
        """Bring the setpoint's speed up to `now`. Return False once the programme is over."""
        duration = self._setpoint.elapsed(now)
        while now >= self._until:
            if not (order := next(self._programme, None)):
                return False
            self._order, self._until = order, now + order.duration
            self._commands.append((now, order.u))
        self._setpoint.accelerate(self._order.u, duration, self._order.speed)
        return True

    @property
    def is_silent(self) -> bool:
        """Whether the setpoint must not be sent now."""
        return self._order.is_silent

    def _moves_at(self, speed: float) -> Generator[Order, None, bool]:
        start = self._recent_place()
        yield from (Order(_STEP, 1.2, speed), Order(-_STEP, 0.8))
        return self._recent_place() - start > 0.4 * speed

    def _recent_place(self) -> float:
        since = self.samples[-1].time - 0.2
        return fmean(sample.s for sample in self.samples[-50:] if sample.time >= since)

    def _find_dead_band(self) -> Programme:
        """Find the lowest speed that the car moves at, by bisection. A tenth of the top is as 0."""
        low, high = 0.1 * self.top_speed, self.top_speed
        if (yield from self._moves_at(low)):
            return
        for _ in range(4):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if (yield from self._moves_at(middle)) else (middle, high)
        self._setpoint.min_speed = least = _round_up(high, 0.01)
        if least > WIDEST_DEAD_BAND * self._track.p.v_max:
            v_max = _round_up(least / WIDEST_DEAD_BAND + 0.1, 0.1)
            raise RunError(
                f"the car does not move below about {least:g} m/s, which is too near limits.v_max;"
                f" calibrate with --set limits.v_max={v_max:g}"
            )

    def _time_the_base(self) -> Programme:
        """Fall silent at a low speed, and see how long the car goes on."""
        speed = max(0.3 * self.top_speed, self._setpoint.min_speed)
        yield Order(_STEP, 1.6, speed)
        first = next(one for one in self.samples if one.time > self._until - 0.9)
        last = self.samples[-1]
        if (kept := (last.s - first.s) / (last.time - first.time)) < 1.1 * LEAST_SHARE * speed:
            raise RunError(
                f"the car drove at {kept:.2f} m/s when told {speed:.2f}, and in a run it would be"
                " taken for blind; tune its speed control"
            )
        lane = self._lane
        for _ in range(50 * lane.closed):  # Nobody will steer, so wait for a steady curve.
            ahead = [
                lane.index(self.samples[-1].s + speed * t) for t in np.linspace(0, _PATIENCE, 8)
            ]
            if (
                np.ptp(lane.curvatures[ahead]) * (speed * _PATIENCE) ** 2
                < self._track.body.lane_tolerance
            ):
                break
            yield Order(0.0, 0.2, speed)
        since = self._until
        while self.samples[-1].speed > 0.2 * speed:
            waited, has_slowed = self.samples[-1].time - since, self.samples[-1].speed < 0.7 * speed
            if waited > _PATIENCE * (3 if has_slowed else 1):
                raise RunError(
                    f"the car drove on for {waited:.1f} s after its commands had ceased, so nothing"
                    " would stop it if its node died; give its base a timeout on commands"
                )
            yield Order(0.0, 0.1, speed, is_silent=True)
        yield Order(-_STEP, 0.5)
        times, _, speeds = self._smoothed()
        fast, moving = (times[speeds > share * speed][-1] for share in (0.7, 0.3))
        # A base may let the car roll. What that adds to the braking distance counts as time.
        # The smoothing alone spreads a fall over about half of its window.
        rolling = (moving - fast - _GRID * _WINDOW / 2) / (0.4 * speed) + 1 / self._brake
        self._timeout = max(fast - since, 0.0) + max(rolling, 0.0) * self.top_speed / 2

    def _smoothed(self) -> tuple[Table, Table, Table]:
        """Return evenly spaced times, and the smoothed positions and speeds at them."""
        times, places = np.array([sample[:2] for sample in self.samples]).T
        grid = np.arange(times[0], times[-1], _GRID)
        even = np.interp(grid, times, places)
        return grid, savgol_filter(even, _WINDOW, 3), savgol_filter(even, _WINDOW, 2, 1, _GRID)

    def _fit_step_response(self) -> None:
        times, _, speeds = self._smoothed()
        self._reached = float(np.quantile(speeds, 0.85))
        if self._reached < 0.2 * self.top_speed:
            raise RunError(
                f"the car has not moved at {self.top_speed:.2f} m/s; is it switched on, and does it"
                " take this topic? If it needs more speed to move at all, raise limits.v_max"
            )
        if self._reached * CRUISE_SHARE > self.top_speed:
            raise RunError(
                f"the car drove at {self._reached:.2f} m/s when told {self.top_speed:.2f}, and"
                " would break limits.v_max; tune its speed control"
            )
        if abs(speeds[-10:].mean()) > 0.2 * self._reached:
            raise RunError("the car has not stopped within 2 s of being told to")
        fast, moving = (times[speeds > share * self._reached] for share in (0.8, 0.2))
        rise, fall = (
            max(span, _GRID) / (0.6 * self._reached)
            for span in (fast[0] - moving[0], moving[-1] - fast[-1])
        )
        self._u_max = _round_down(min(_SHARE / rise, self.top_speed))
        self._brake = -_round_down(min(_SHARE / fall, 1.5 * self.top_speed))

    def _in_ramps(self, rows: Table) -> Table:
        return rows[(self._ramps[0] < rows[:, 0]) & (rows[:, 0] < self._ramps[1])]

    def _highest(self, start: float, end: float) -> float:
        times = [time for time, _ in self._commands]
        first = max(bisect_right(times, start) - 1, 0)
        return max(u for _, u in self._commands[first : max(bisect_left(times, end), first + 1)])

    def _passes_monitor(self, p: Parameters, states: Table, slowest: float = -math.inf) -> bool:
        """Check the ramps' rows of (time, s, speed), skipping those slower than `slowest`."""
        monitor = Monitor(p._replace(dt=_GRID, v_max=math.inf, hardest_brake=-math.inf))
        for time, x, v in self._in_ramps(states).tolist():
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
        ramps = self._in_ramps(measured)
        position, speed = (
            np.abs(ramps[:, n] - np.interp(ramps[:, 0], smoothed[:, 0], smoothed[:, n])).max()
            for n in (1, 2)
        )
        error = _round_up(0.15 * min(self._u_max, -self._brake / 1.5), 0.01)
        p = self._track.p._replace(
            acceleration_error=error, position_error=position, min_speed=self._setpoint.min_speed
        )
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
            "car": {
                "min_speed": self._setpoint.min_speed,
                "command_timeout": _round_up(self._timeout + 0.02, 0.05),
            },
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
