"""Print a benchmark's tables, and hold their figures against those in expected.yaml.

A benchmark fails if a figure is worse than that file states, or if a requirement is broken.
An aim that is not yet met is printed apart, and is no failure.
"""

import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from merging_sim.views.console import markdown_table

EXPECTED = Path(__file__).with_name("expected.yaml")
# The factors by which figures that are not seeded may be worse than stated.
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

    def is_no_worse(self, value: float | None, stated: float) -> bool:
        """Compare a value, rounded as it is printed, with the expected one."""
        if value is None:
            return False
        if self.better == "lower":
            return number(self.cell(value)) <= stated * self.tolerance
        return number(self.cell(value)) >= stated / self.tolerance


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
    """A table of figures. expected.yaml knows it by its title, and its rows by their labels.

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

    def expected(self) -> dict[str, dict[str, float]]:
        return yaml.safe_load(EXPECTED.read_bytes()).get(self.title, {})

    def show(self, rows: Sequence[Row]) -> None:
        columns = {key: (column.heading, column.format) for key, column in self.columns.items()}
        print(f"\n## {self.title}\n\n{markdown_table(columns, rows)}\n", flush=True)

    def check(self, rows: Sequence[Row]) -> None:
        """Print the rows, and record a failure for each figure that is worse than stated."""
        self.show(rows)
        _failures.extend(self._regressions(rows))

    def _regressions(self, rows: Sequence[Row]) -> Iterator[str]:
        expected = self.expected()
        checked = {key: column for key, column in self.figures.items() if column.better}
        for row in rows:
            labels = [column.cell(row[key]) for key, column in self.labels.items()]
            if set(labels) & set(self.unchecked):
                continue
            name, stated = f"{self.title} ({', '.join(labels)})", expected.get(" | ".join(labels))
            for key, column in checked.items():
                if not stated:
                    yield f"{name}: {EXPECTED.name} lacks this row"
                    break
                if not column.is_no_worse(row[key], stated[key]):
                    value = "missing" if row[key] is None else column.cell(row[key])
                    yield f"{name}: {column.heading} is {value}, and stated as {stated[key]}"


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
