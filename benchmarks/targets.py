"""Print tables, and keep score of the targets that a benchmark meets."""

import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from merging_sim.views.console import markdown_table

_missed: list[str] = []


def table(
    title: str, columns: Mapping[str, tuple[str, str]], rows: Sequence[Mapping[str, Any]]
) -> None:
    print(f"\n## {title}\n\n{markdown_table(columns, rows)}\n", flush=True)


def target(description: str, is_met: bool) -> None:
    print(f"{'met' if is_met else 'MISSED'}: {description}", flush=True)
    if not is_met:
        _missed.append(description)


def finish() -> int:
    """Name the hardware, and return 1 if a target was missed."""
    cores = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"\n{len(cores)} x {cores[0] if cores else '?'}, Python {platform.python_version()}")
    return int(bool(_missed))
