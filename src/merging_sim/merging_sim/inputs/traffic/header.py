"""Recognise an arrivals table's header: which column is which, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

REQUIRED = ("time", "road", "speed")
# The first name of each wins over the others, should a table have both.
_NAMES = {
    "time": ("time", "t", "arrival", "arrival time", "timestamp", "time stamp", "datetime"),
    "road": ("road", "origin"),
    "speed": ("speed", "v", "v0", "velocity", "arrival speed"),
    "u_min": ("u min", "umin"),
    "date": ("date",),
}


def _units(*groups: tuple[str, str]) -> dict[str, Fraction]:
    return {name: Fraction(factor) for factor, names in groups for name in names.split()}


UNITS = {
    "time": _units(
        ("1", "s sec secs second seconds"),
        ("1/1000", "ms msec millis milliseconds"),
        ("1/1000000", "us μs"),
        ("1/1000000000", "ns"),
        ("60", "min mins minutes"),
        ("3600", "h hr hours"),
    ),
    "speed": _units(
        ("1", "m/s mps ms m/sec ms-1 ms^-1"),
        ("5/18", "km/h kmh kph kmph km/hr"),
        ("0.44704", "mph mi/h"),
        ("0.3048", "ft/s fts"),
        ("0.01", "cm/s cms"),
    ),
    "u_min": _units(("1", "m/s2 m/s^2 mps2 ms2 ms-2 ms^-2")),
}
# What a time column's heading may say in place of a unit.
CLOCK_FORMATS = ("hh:mm", "mm:ss", "hh:mm:ss", "h:mm:ss", "iso", "iso8601", "utc", "local", "clock")


class Column(NamedTuple):
    place: int
    title: str  # as the user wrote it
    unit: str  # "" if none is given


def plain(text: str) -> str:
    """Fold case, width, invisible characters and runs of space."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    return " ".join(text.lower().split())


def unit_text(text: str) -> str:
    return re.sub(r"^in ", "", plain(text).strip("[]() ")).replace(" ", "")


def _recognise(title: str) -> tuple[str, int, str] | None:
    """Return a heading's role, its rank among that role's names, and its unit."""
    text = plain(title).strip("#*:'\" ")
    bracketed = re.fullmatch(r"(.*?)[\[(](.*)[\])]", text)
    words = " ".join(
        re.split(r"[\s_.,]+|(?<=[a-z])-(?=[a-z])", bracketed[1] if bracketed else text)
    )
    for role, names in _NAMES.items():
        for name in names:
            found = re.fullmatch(name.replace(" ", " ?") + r"(?:[ /]+(.*))?", words.strip())
            if not found:
                continue
            suffix = unit_text(found[1] or "")
            if bracketed and not suffix:
                return role, name != names[0], unit_text(bracketed[2])
            if not bracketed and (not suffix or suffix in UNITS.get(role, ())):
                return role, name != names[0], suffix
    return None


def find_columns(cells: Sequence[str]) -> dict[str, list[Column]]:
    """Return the best-named columns for each role; more than one means a tie."""
    ranked: dict[str, list[tuple[int, Column]]] = {}
    for place, title in enumerate(cells):
        if len(title) < 100 and (found := _recognise(title)):
            role, rank, unit = found
            ranked.setdefault(role, []).append((rank, Column(place, title.strip(), unit)))
    return {
        role: [column for rank, column in options if rank == min(options)[0]]
        for role, options in ranked.items()
    }
