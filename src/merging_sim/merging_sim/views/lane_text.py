"""An on-ramp's lanes in a line of text each. Colour only repeats what the text says."""

import math

from rich.text import Text

from merging_coordinator.onramp.road_users import OURS

from ..results.tables import VIOLATION
from .live_status import Frame
from .style import INFEASIBLE, UNSAFE, fault_colour

LEGEND = "7> ours  7! too close  7x infeasible  a ours, driven by SUMO  o human"
FAULT_NOSES = {UNSAFE: ("!", "bold red"), INFEASIBLE: ("x", "bold magenta")}
_NOSES = (("o", "none"), ("a", "cyan"), (">", "bold blue"))  # by driver
_GUTTER = 7  # columns for a lane's name


def lane_lines(frame: Frame, width: int, ascii_only: bool) -> list[Text]:
    """Draw each vehicle as its nose, with `=` for any further columns that its length fills."""
    width, (start, _, end) = max(width - _GUTTER, 4), frame.road
    metres = (end - start) / width

    def column(x: float) -> int:
        return min(max(math.floor((x - start) / metres), 0), width - 1)

    lines = []
    for lane, name, first, last in frame.lanes:
        tarmac = ("-" if ascii_only else "─") * (column(last) - column(first) + 1)
        cells = [(mark, "dim") for mark in (" " * column(first) + tarmac).ljust(width)]
        labels, cars = [], [car for car in frame.cars if car[1] == lane]
        # Where vehicles share a column, ours are drawn last, and of those one with a fault.
        for number, _, x, margin, driver, length in sorted(
            cars, key=lambda car: (car[4], car[3] < VIOLATION, car[0] in frame.infeasible)
        ):
            fault = fault_colour(margin, number in frame.infeasible)
            nose, style = FAULT_NOSES[fault] if fault else _NOSES[driver]
            tail = max(column(x) - max(round(length / metres) - 1, 0), 0)
            cells[tail : column(x) + 1] = [("=", style)] * (column(x) - tail) + [(nose, style)]
            if driver == OURS:
                labels.append((tail, str(number), style))
        for tail, label, style in labels:  # A number goes only where it hides no vehicle.
            behind = slice(tail - len(label), tail)
            if behind.start >= 0 and all(old == "dim" for _, old in cells[behind]):
                cells[behind] = [(digit, style) for digit in label]
        lines.append(Text.assemble(name.ljust(_GUTTER), *cells, no_wrap=True, overflow="crop"))
    return [*lines, Text(LEGEND, "dim", no_wrap=True, overflow="crop")]
