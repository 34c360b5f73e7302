"""Records: named fields that compiled and plain code can both change.

A record's layout is a NumPy dtype. The engine keeps its records in NumPy arrays, which compiled
code needs. Nodes keep theirs as dictionaries of Python numbers, which are faster in plain Python.
The same functions serve both, as both are read by `record["name"]`.
"""

from typing import Any

import numpy as np

from .compilable import compilable
from .model import Neighbour
from .pledge import Briefing

Record = Any
Records = Any  # an array, a list or a dictionary of records
Layout = Any  # a structured dtype


def layout(reals: str = "", wholes: str = "", **parts: Any) -> Layout:
    """Return the layout with these floats and integers, named with spaces between, and `parts`."""
    fields = [(name, "f8") for name in reals.split()] + [(name, "i8") for name in wholes.split()]
    return np.dtype([*fields, *parts.items()], align=True)


def plain_record(fields: Layout) -> Record:
    """Return a record of zeros, as a dictionary."""
    if not fields.names:
        return np.zeros((), fields).tolist()
    return {name: plain_record(fields[name]) for name in fields.names}


REPORT = layout("time x v u", "vehicle")
BRIEFING = layout(
    "time merge_time merge_speed", "admits", ahead=REPORT, pledged=REPORT, offered=REPORT
)


@compilable
def read_report(report: Record) -> Neighbour:
    return Neighbour(report["time"], report["x"], report["v"], report["u"], report["vehicle"])


@compilable
def write_report(report: Record, other: Neighbour) -> None:
    report["time"], report["x"], report["v"], report["u"], report["vehicle"] = other


@compilable
def read_briefing(record: Record) -> Briefing:
    return Briefing(
        record["time"],
        read_report(record["ahead"]),
        read_report(record["pledged"]),
        read_report(record["offered"]),
        record["admits"] != 0,
        record["merge_time"],
        record["merge_speed"],
    )


@compilable
def write_briefing(record: Record, briefing: Briefing) -> None:
    record["time"], record["admits"] = briefing.time, briefing.admits
    record["merge_time"], record["merge_speed"] = briefing.merge_time, briefing.merge_speed
    write_report(record["ahead"], briefing.ahead)
    write_report(record["pledged"], briefing.pledged)
    write_report(record["offered"], briefing.offered)
