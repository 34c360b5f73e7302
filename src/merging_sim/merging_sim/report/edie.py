"""Speed, flow and density over space and time, by Edie's definitions.

In a region of one lane that is X long and lasts T, let the vehicles drive the distance d in all,
and spend the time t in all. Then flow = d / (X·T), density = t / (X·T), and speed = d / t.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.records import Table
from cav_controller.road.map import (
    RoadMap,
    extent,
    lane_names,
    lanes_reached,
    left_to_right,
    main_line,
)

_CELLS = 40  # along the whole road
_CELLS_IN_A_SECTION = 8  # Flow and density are taken over sections, as a cell holds few vehicles.
_MOST_PERIODS = 400  # When a run has more, the period doubles.
_FIRST_PERIOD, _FIRST_PERIOD_ON_A_TRACK = 5.0, 1.0  # s


class Span(NamedTuple):
    """A lane, which runs from x = `start` to x = `end`."""

    number: int
    name: str
    start: float
    end: float


def spans_of(road: RoadMap, used: Iterable[Table] = ()) -> list[Span]:
    """Return the lanes as they lie side by side."""
    ends = road.lanes[["start", "end"]].tolist()
    return [Span(lane, lane_names(road)[lane], *ends[lane]) for lane in left_to_right(road, used)]


class SpeedMap(NamedTuple):
    """One lane's speed in m/s, by place and then by time. It is NaN where nobody drove."""

    lane: Span
    times: Table  # the edges of the cells
    places: Table
    speeds: Table


class FlowDensity(NamedTuple):
    """A point for each section of one lane and each interval of time in which anybody drove."""

    lane: Span
    density: Table  # vehicles/km
    flow: Table  # vehicles/h
    regions: Table  # for each point: x from, x to, time from, time to


class EdieGrid:
    """The distance driven and the time spent in each cell. Give it every batch with `add`."""

    def __init__(self, settings: Settings, used: Iterable[Table] = ()) -> None:
        road, dt, (start, end) = settings.road.map, settings.control.dt, extent(settings.road.map)
        self._road, self._top_speed = road, settings.parameters.v_top
        self.lanes = spans_of(road, used)
        # This is where a vehicle leaves the grid, by its lane, which may lead into another.
        self._ends = road.lanes["end"][
            lanes_reached(road, np.arange(len(road.lanes)), road.lanes["end"])
        ]
        self._panels = np.full(len(road.lanes), -1)  # Only the lanes that are shown have sums.
        self._panels[[lane.number for lane in self.lanes]] = range(len(self.lanes))
        # The merging point is an edge, so that no cell mixes the traffic before and after it.
        point, cell = main_line(road), (end - start) / _CELLS
        self._cells_before = math.ceil((point - start) / cell - 1e-9)
        cells_after = math.ceil((end - point) / cell - 1e-9)
        self._places = point + cell * np.arange(-self._cells_before, cells_after + 1)
        first_period = _FIRST_PERIOD_ON_A_TRACK if road.body[0] else _FIRST_PERIOD
        self._period = dt * max(round(first_period / dt), 1)  # No step is then in two periods.
        # The distance and the time, by lane, place and period.
        self._sums = np.zeros((2, len(self.lanes), len(self._places) - 1, _MOST_PERIODS))
        self.start = self.end = math.nan  # of the time that the rows cover

    def add(self, rows: Table) -> None:
        t, dt, x, v = (np.ascontiguousarray(rows[name]) for name in ("t", "dt", "x", "v"))
        self.start, self.end = float(np.fmin(self.start, t[0])), float(t[-1] + dt[-1])
        while self.end - self.start > _MOST_PERIODS * self._period:
            halved = self._sums[..., ::2] + self._sums[..., 1::2]
            self._sums = np.concatenate([halved, np.zeros_like(halved)], axis=-1)
            self._period *= 2
        periods = np.minimum((t + dt / 2 - self.start) / self._period, _MOST_PERIODS - 1)
        distances = dt * np.maximum(v + np.clip(v + rows["u"] * dt, 0, self._top_speed), 0) / 2
        lanes = rows["lane"].astype(int)
        x = np.where(self._panels[lanes] < 0, np.inf, x)
        self._add_steps(lanes, periods.astype(int), x, distances, dt)

    def _add_steps(self, lanes: Table, periods: Table, x: Table, left: Table, dt: Table) -> None:
        """Share each step among the cells that it crosses. `left` is the distance still to go."""
        ends = self._ends[lanes]
        cells = np.searchsorted(self._places, x, "right") - 1
        going = np.flatnonzero((cells >= 0) & (x < ends) & (cells < len(self._places) - 1))
        while len(going):
            lanes, periods, x, left, dt, cells, ends = (
                column[going] for column in (lanes, periods, x, left, dt, cells, ends)
            )
            lanes = lanes_reached(self._road, lanes, x)
            edges = np.minimum(self._places[cells + 1], ends)
            driven = np.minimum(left, edges - x)
            spent = dt * np.divide(driven, left, out=np.ones(len(x)), where=left > 0)
            index = np.ravel_multi_index(
                (self._panels[lanes], cells, periods), shape := self._sums.shape[1:]
            )
            for which, amounts in enumerate((driven, spent)):
                self._sums[which] += np.bincount(index, amounts, math.prod(shape)).reshape(shape)
            x, left, dt, cells = edges, left - driven, dt - spent, cells + 1
            going = np.flatnonzero((left > 0) & (x < ends) & (cells < len(self._places) - 1))

    def _regions(self, lane: Span, cells: int, periods: int) -> tuple[Table, Table, Table]:
        """Join so many cells and periods. Return the edges in time and in space, and the sums."""
        count = max(math.ceil((self.end - self.start) / self._period - 1e-6), 1)
        times = np.minimum(self.start + self._period * np.arange(count + 1), self.end)
        places = np.clip(self._places, lane.start, lane.end)
        own = np.flatnonzero(np.diff(places) > 1e-9)
        firsts = np.union1d(own[:1], own[(own - self._cells_before) % cells == 0])
        sums = self._sums[:, self._panels[lane.number], : own[-1] + 1, :count]
        sums = np.add.reduceat(np.add.reduceat(sums, firsts, 1), np.arange(0, count, periods), 2)
        return np.append(times[:-1:periods], self.end), places[[*firsts, own[-1] + 1]], sums

    def speed_maps(self) -> list[SpeedMap]:
        maps = []
        for lane in self.lanes:
            times, places, (distance, time) = self._regions(lane, 1, 1)
            speeds = distance / np.where(time > 1e-9, time, np.nan)
            maps.append(SpeedMap(lane, times, places, speeds))
        return maps

    def flow_density(self, interval: float) -> list[FlowDensity]:
        """Return the points of each lane, over intervals of about this many seconds.

        A sliver that is left at the end of a lane or of the run would be noisy, and has no point.
        """
        clouds, periods = [], max(round(interval / self._period), 1)
        for lane in self.lanes:
            times, places, (distance, time) = self._regions(lane, _CELLS_IN_A_SECTION, periods)
            area = np.outer(np.diff(places), np.diff(times))
            kept = row, column = np.nonzero((time > 1e-9) & (area > area.max() / 4))
            regions = np.column_stack(
                [places[row], places[row + 1], times[column], times[column + 1]]
            )
            density, flow = 1000 * time[kept] / area[kept], 3600 * distance[kept] / area[kept]
            clouds.append(FlowDensity(lane, density, flow, regions))
        return clouds
