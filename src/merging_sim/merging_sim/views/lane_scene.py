"""An on-ramp's lanes and vehicles as plain shapes, in metres from where the lanes meet."""

from typing import Any

import numpy as np

from cav_controller.law.model import MAIN, NO_VEHICLE, RAMP
from merging_coordinator.onramp.road_users import HUMAN, OURS

from ..inputs.traffic.arrivals import Table
from .scene import Car, Strip
from .style import DRIVER_FILLS, DRIVER_WIDTHS, TARMAC, UNSOLVED, fault_colour

LEGEND = "wide: ours   white: ours, driven by SUMO   narrow: human"
_LANES_TO_THE_LENGTH = 32  # A stretched site is as long as this many lanes are wide.
_FAR = 20.0  # m from the road, at which a stretched ramp is drawn about one lane away
_LABEL = 0.85  # of a lane's width: the room that a number needs
_PAINTED = 0.94  # of a lane's width, which leaves a line between two lanes


def lanes_in_order(site: dict[str, Any]) -> list[int]:
    """Return the numbers of the lanes as they lie side by side, ending with the ramp."""
    return [*range(len(site["lanes"]) - 1, RAMP, -1), MAIN, RAMP]


def drawable(site: dict[str, Any], rows: Table) -> Table:
    """Return the rows of the vehicles on the site. A topic may carry any numbers."""
    kept = (rows["lane"] >= 0) & (rows["lane"] < len(site["lanes"])) & (rows["length"] > 0)
    kept &= (rows["driver"] >= HUMAN) & (rows["driver"] <= OURS)
    return rows.compress(kept & np.isfinite(rows["x"]) & np.isfinite(rows["length"]))


def _along(line: Table, x: Any) -> Any:
    """Return the points X + iY at x on a centre line, whose rows are (x, X, Y)."""
    return np.interp(x, line[:, 0], line[:, 1] + 1j * line[:, 2])


def _straightened(site: dict[str, Any], lines: list[Table], width: float) -> list[Table]:
    """Lay the lanes along X, `width` apart. The ramp keeps its side, and some of its bend."""
    main, ramp, end = lines[MAIN], lines[RAMP], site["end"]
    ahead = _along(main, end) - _along(main, end - 1)
    side = -1 if ((_along(ramp, end) - _along(main, end)) * np.conj(ahead)).imag < 0 else 1
    straight = []
    for lane, line in enumerate(lines):
        x = np.linspace(line[0, 0], line[-1, 0], 60 if lane == RAMP else 2)
        across = np.full(len(x), -max(lane - 1.0, 0.0))
        if lane == RAMP:
            apart = np.abs(_along(ramp, x) - _along(main, np.clip(x, *main[[0, -1], 0])))
            across = 1 + np.tanh(np.maximum(apart - apart[-1], 0) / _FAR) * (x < site["meet"])
        straight.append(np.column_stack([x, x - site["meet"], side * width * across]))
    return straight


class LaneScene:
    """The site as it lies in the network or, if `is_stretched`, straight and with wider lanes.

    A motorway is a hundred times as long as it is wide. Lengths are true either way.
    """

    def __init__(self, site: dict[str, Any], is_stretched: bool = True) -> None:
        self._site, self._is_stretched = site, is_stretched
        lines = [np.array(lane["line"]) for lane in site["lanes"]]
        if is_stretched:
            self.lane_width = float(site["last"] / _LANES_TO_THE_LENGTH)
            self.lines = _straightened(site, lines, self.lane_width)
        else:
            self.lane_width, origin = (
                site["lanes"][MAIN]["width"],
                _along(lines[MAIN], site["meet"]),
            )
            self.lines = [line - (0, origin.real, origin.imag) for line in lines]
        self.strips = [
            Strip("roads", line[:, 1:], _PAINTED * self._width(lane), TARMAC)
            for lane, line in enumerate(self.lines)
        ]

    def _width(self, lane: int) -> float:
        return float(self.lane_width if self._is_stretched else self._site["lanes"][lane]["width"])

    def _car(self, row: Any) -> Car:
        x, length, driver = float(row["x"]), float(row["length"]), int(row["driver"])
        front, back = _along(self.lines[row["lane"]], [x, x - length])
        heading = 0.0 if self._is_stretched else float(np.angle(front - back))
        if 0 <= row["also"] < len(self.lines):  # It is drawn across the line between its lanes.
            front += 0.4 * (_along(self.lines[row["also"]], x) - front)
        middle = front - length / 2 * np.exp(1j * heading)
        return Car(
            int(row["vehicle"]),
            float(middle.real),
            float(middle.imag),
            heading,
            fault_colour(row["rear_margin"], row["status"] in UNSOLVED) or DRIVER_FILLS[driver],
            str(row["vehicle"]) if driver == OURS else "",
            x > self._site["end"],
            (NO_VEHICLE, NO_VEHICLE),
            (length, DRIVER_WIDTHS[driver] * self.lane_width * (1 if self._is_stretched else 1.8)),
        )

    def cars(self, rows: Table) -> list[Car]:
        """Turn one step's rows into cars. Ours have their numbers, where there is room."""
        cars, labelled_at = [], dict[int, float]()
        for row in drawable(self._site, rows):
            car, lane = self._car(row), int(row["lane"])
            if car.label and abs(car.x - labelled_at.get(lane, np.inf)) > _LABEL * self.lane_width:
                labelled_at[lane] = car.x
                cars.append(car)
            else:
                cars.append(car._replace(label=""))
        return cars
