"""The merge in a few lines of text, at any width. Colour only repeats what the text says."""

import math

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from merging_coordinator.api import OURS

from ..results.rows import VIOLATION
from .live_status import Frame
from .style import INFEASIBLE, SAFE, TIGHT, UNSAFE, car_colour

LEGEND = "7> ours  7! too close  7x infeasible  a ours, driven by SUMO  o human"
_FAULTS = {UNSAFE: ("!", "bold red"), INFEASIBLE: ("x", "bold magenta")}
_POINTS = {SAFE: (">", "bold green"), TIGHT: (">", "bold yellow")}
_BY_DRIVER = (("o", "none"), ("a", "cyan"), (">", "bold blue"))


class RoadText:
    """A car is its number and its nose: `7>`, `7!` below the safe gap, or `7x` if infeasible.

    `=` fills any further columns of its length.
    """

    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        frame, width = self._frame, options.max_width
        yield from self._headings(width)
        yield from self._lanes(width, options.ascii_only)
        last = Text(LEGEND, "dim")
        if (point := frame.merging_point) is not None:
            waiting = [f"{car[0]} {frame.names[car[1]]}" for car in frame.cars if car[2] < point]
            last = Text("order: " + ", ".join(waiting))
        last.no_wrap, last.overflow = True, "crop" if options.ascii_only else "ellipsis"
        yield last

    def _headings(self, width: int) -> list[str]:
        lines = [self._frame.law]
        for heading in self._frame.headings():
            if len(lines[-1]) + 3 + len(heading) > width:
                lines.append(heading)
            else:
                lines[-1] += "   " + heading
        return lines

    def _nose(self, number: int, margin: float, driver: int, length: float) -> tuple[str, str]:
        colour = car_colour(margin, self._frame.tight_margin, number in self._frame.infeasible)
        return _FAULTS.get(colour) or (_BY_DRIVER[driver] if length else _POINTS[colour])

    def _lanes(self, width: int, ascii_only: bool) -> list[Text]:
        lanes, (tarmac, junction, bend) = self._frame.lanes, "-+/" if ascii_only else "─┬╯"
        names = self._frame.names
        gutter = 1 + max(len(names[lane[0]]) for lane in lanes)
        start, width = min(lane[1] for lane in lanes), max(width - gutter, 4)
        metres = (max(lane[2] for lane in lanes) - start) / (width - 1)

        def column(x: float) -> int:
            return min(max(math.floor((x - start) / metres + 1e-9), 0), width - 1)

        cells, links = {}, {lane: (end, target) for lane, _, end, target in lanes if target >= 0}
        for lane, first, last, _ in lanes:
            marks = (tarmac * (column(last) - column(first) + 1)).rjust(column(last) + 1)
            cells[lane] = [(mark, "dim") for mark in marks.ljust(width)]
        for lane, (end, target) in links.items():
            cells[lane][column(end)], cells[target][column(end)] = (bend, "dim"), (junction, "dim")
        labels = []
        # Where vehicles share a column, ours are drawn last, and of those one with a fault.
        for number, lane, x, margin, driver, length in sorted(
            (car for car in self._frame.cars if car[1] in cells),
            key=lambda car: (car[4], car[3] < VIOLATION, car[0] in self._frame.infeasible),
        ):
            end, target = links.get(lane, (math.inf, lane))
            line = cells[lane if x < end else target]
            (nose, style) = self._nose(number, margin, driver, length)
            tail = max(column(x) - max(round(length / metres) - 1, 0), 0)
            line[tail : column(x) + 1] = [("=", style)] * (column(x) - tail) + [(nose, style)]
            if driver == OURS:
                labels.append((line, tail, str(number), style))
        for line, tail, label, style in labels:  # A number goes only where it hides no vehicle.
            behind = slice(tail - len(label), tail)
            if behind.start >= 0 and all(old == "dim" for _, old in line[behind]):
                line[behind] = [(digit, style) for digit in label]
        return [
            Text.assemble(names[lane].ljust(gutter), *line, no_wrap=True, overflow="crop")
            for lane, line in cells.items()
        ]
