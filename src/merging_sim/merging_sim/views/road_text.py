"""The merge in a few lines of text, at any width. Colour only repeats what the text says."""

import math

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cav_controller.law.model import MAIN, RAMP, ROADS

from .lane_text import FAULT_NOSES, lane_lines
from .live_status import Frame
from .style import SAFE, TIGHT, car_colour

_NOSES = {SAFE: (">", "bold green"), TIGHT: (">", "bold yellow"), **FAULT_NOSES}
_GUTTER = 5  # columns for a road's name


class RoadText:
    """A car is its number and its nose: `7>`, `7!` below the safe gap, or `7x` if infeasible."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        frame, width = self._frame, options.max_width
        yield from self._headings(width)
        if frame.lanes:
            yield from lane_lines(frame, width, options.ascii_only)
            return
        yield from self._roads(max(width - _GUTTER, 4), options.ascii_only)
        waiting = [
            f"{number} {ROADS[road]}" for number, road, x, _ in frame.cars if x < frame.road[1]
        ]
        overflow = "crop" if options.ascii_only else "ellipsis"
        yield Text("order: " + ", ".join(waiting), no_wrap=True, overflow=overflow)  # type: ignore[arg-type]

    def _headings(self, width: int) -> list[str]:
        lines = [self._frame.law]
        for heading in self._frame.headings():
            if len(lines[-1]) + 3 + len(heading) > width:
                lines.append(heading)
            else:
                lines[-1] += "   " + heading
        return lines

    def _roads(self, width: int, ascii_only: bool) -> list[Text]:
        start, length, end = self._frame.road

        def column(x: float) -> int:
            return min(max(math.floor((x - start) / (end - start) * (width - 1)), 0), width - 1)

        lane, junction, bend = "-+/" if ascii_only else "─┬╯"
        point, ramp = column(length), column(max(self._frame.ramp_start, start))
        cells = {
            MAIN: [(mark, "dim") for mark in lane * point + junction + lane * (width - 1 - point)],
            RAMP: [(mark, "dim") for mark in (lane * (point - ramp) + bend).rjust(point + 1)],
        }
        labels = []
        for number, road, x, margin in self._frame.cars:
            line = cells[road if x < length else MAIN]
            nose = column(x)
            colour = car_colour(margin, self._frame.tight_margin, number in self._frame.infeasible)
            line[nose] = _, style = _NOSES[colour]
            labels.append((line, nose, str(number), style))
        for line, nose, label, style in labels:  # a number goes only where it hides no car
            behind = slice(nose - len(label), nose)
            if behind.start >= 0 and all(old == "dim" for _, old in line[behind]):
                line[behind] = [(digit, style) for digit in label]
        return [
            Text.assemble(ROADS[road].ljust(_GUTTER), *line, no_wrap=True, overflow="crop")
            for road, line in cells.items()
        ]
