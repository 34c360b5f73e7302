"""Print a benchmark's tables, and hold their figures against those in docs/measurements.md.

A benchmark fails if a figure is worse than that page states, or if a requirement is broken.
An aim that is not yet met is printed apart, and is no failure.
"""

import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from merging_sim.views.console import markdown_table

PAGE = Path(__file__).parents[1] / "docs/measurements.md"
# The factors by which figures that are not seeded may be worse than stated. The page gives them.
TIMING, MEMORY = 1.5, 1.1

Row = Mapping[str, Any]
_failures: list[str] = []
_unmet_aims: list[str] = []


class Column(NamedTuple):
    """A column of a table. Its figures are only printed, unless `better` says how to check them."""

    heading: str
    format: str = ""
    better: str | None = None  # "lower" or "higher"
    tolerance: float = 1

    def cell(self, value: Any) -> str:
        return format(value, self.format)

    def is_no_worse(self, value: float | None, stated: str) -> bool:
        """Compare a value, rounded as it is printed, with a cell of the page."""
        if value is None:
            return False
        if self.better == "lower":
            return number(self.cell(value)) <= number(stated) * self.tolerance
        return number(self.cell(value)) >= number(stated) / self.tolerance


def lower(heading: str, format: str, tolerance: float = 1) -> Column:
    """Return a checked column in which lower is better."""
    return Column(heading, format, "lower", tolerance)


def higher(heading: str, format: str, tolerance: float = 1) -> Column:
    """Return a checked column in which higher is better."""
    return Column(heading, format, "higher", tolerance)


def number(cell: str) -> float:
    """Read a cell such as "1,309" or "+0.2%"."""
    return float(cell.replace(",", "").replace("%", "e-2"))


class Table(NamedTuple):
    """A table of the page, which is found there by its headings, and its rows by their labels.

    `labels` and `figures` map the keys of a measured row to its columns. A row with a label in
    `unchecked` is there for comparison, such as a rival's, and its figures are only printed.
    """

    title: str
    labels: Mapping[str, Column]
    figures: Mapping[str, Column]
    unchecked: Sequence[str] = ()

    @property
    def columns(self) -> dict[str, Column]:
        return {**self.labels, **self.figures}

    def stated_rows(self) -> list[dict[str, str]]:
        """Return the cells of this table in the page, by key. There are none if it is missing."""
        headings, rows = [column.heading for column in self.columns.values()], []
        for text in re.findall(r"(?:^\|.*\n?)+", PAGE.read_text(encoding="utf-8"), re.MULTILINE):
            header, *body = (
                [cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()
            )
            if header == headings:
                rows += [dict(zip(self.columns, cells, strict=True)) for cells in body[1:]]
        return rows

    def show(self, rows: Sequence[Row]) -> None:
        columns = {key: (column.heading, column.format) for key, column in self.columns.items()}
        print(f"\n## {self.title}\n\n{markdown_table(columns, rows)}\n", flush=True)

    def check(self, rows: Sequence[Row]) -> None:
        """Print the rows, and record a failure for each figure that is worse than stated."""
        self.show(rows)
        _failures.extend(self._regressions(rows))

    def _regressions(self, rows: Sequence[Row]) -> Iterator[str]:
        if not (stated_rows := self.stated_rows()):
            yield f"{self.title}: {PAGE.name} has no table with these headings"
            return
        for row in rows:
            labels = {key: column.cell(row[key]) for key, column in self.labels.items()}
            name = f"{self.title} ({', '.join(labels.values())})"
            found = [stated for stated in stated_rows if labels.items() <= stated.items()]
            if len(found) != 1:
                yield f"{name}: {PAGE.name} must have this row once, and has it {len(found)} times"
            elif set(labels.values()).isdisjoint(self.unchecked):
                for key, column in self.figures.items():
                    if column.better and not column.is_no_worse(row[key], found[0][key]):
                        value = "missing" if row[key] is None else column.cell(row[key])
                        yield f"{name}: {column.heading} is {value}, and stated as {found[0][key]}"


def requirement(description: str, holds: bool) -> None:
    """Record something that must hold, such as safety."""
    print(f"{'holds' if holds else 'BROKEN'}: {description}", flush=True)
    if not holds:
        _failures.append(f"this requirement is broken: {description}")


def aim(description: str, is_met: bool) -> None:
    """Record something that we would like to reach. It never changes the exit code."""
    if is_met:
        print(f"aim met: {description}", flush=True)
    else:
        _unmet_aims.append(description)


def finish() -> int:
    """Print the hardware, the unmet aims and the failures, and return the exit code."""
    cores = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"\n{len(cores)} x {cores[0] if cores else '?'}, Python {platform.python_version()}")
    for description in _unmet_aims:
        print(f"aim not yet met: {description}")
    for failure in _failures:
        print(f"FAILED: {failure}")
    if not _failures:
        print("passed: no figure is worse than stated, and no requirement is broken")
    return int(bool(_failures))
