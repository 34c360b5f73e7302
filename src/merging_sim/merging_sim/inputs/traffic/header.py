"""Recognise an arrivals table's header: which column is which, and in what unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

# A role is what a column holds, such as the speed. These are the headings that are recognised for
# each, in groups from best to worst. If several columns match a role, the earlier group wins.
_NAMES = {
    "time": (
        "time",
        "t, arrival, arrival time, timestamp, time stamp, datetime",
        "global time, date time, start, start time, interval start, begin, elapsed time",
        "timestep time, interval begin",
        "30 seconds, 5 minutes, 15 minutes, hour, seconds",
    ),
    "road": ("road", "origin", "lane, lane id, lanelet id", "vehicle lane, interval id"),
    "speed": (
        "speed",
        "v, v0, velocity, arrival speed",
        "v vel, lon velocity, avg speed, average speed, mean speed, vehicle speed, interval speed",
        "x velocity",
    ),
    "vx": ("vx",),
    "vy": ("vy",),
    "u_min": ("u min",),
    "end": ("end, end time, interval end",),
    "date": ("date",),
    "half": ("am/pm, am pm",),
    "frame": ("frame, frame id, frame number",),
    "vehicle": ("vehicle id, track id, veh id, car id, object id, veh no, track, vehicle", "id"),
    "count": (
        "count, counts, vehicle count, vehicles, num vehicles, volume, total flow, flow",
        "flow rate, q, n veh contrib, interval n veh contrib",
    ),
}
_PATTERNS = [
    (role, rank, re.compile(name.replace(" ", " ?") + r"(?:[ /]+(.*))?"))
    for role, ranks in _NAMES.items()
    for rank, names in enumerate(ranks)
    for name in names.split(", ")
]
_IMPLIED_UNITS = {"global_time": "ms", "v_vel": "ft/s"}  # NGSIM's headings state no units.
_IMPLIED_UNITS |= {"hour": "h", "hours": "h", "minute": "min", "minutes": "min"}
_ROAD_WORDS = (r"main(?: ?line| road)?", r"(?:on ?)?ramp")
_PER_PERIOD = re.compile(r"(?:veh(?:icle)?s?|v|#)?(?:/|per|p)?(\d*)([a-z]+)")


def _units(*groups: tuple[str, str]) -> dict[str, Fraction]:
    return {name: Fraction(factor) for factor, names in groups for name in names.split()}


UNITS = {
    "time": _units(
        ("1", "s sec secs second seconds"),
        ("1/1000", "ms msec millis milliseconds"),
        ("1/1000000", "us μs"),
        ("1/1000000000", "ns"),
        ("60", "min mins minute minutes"),
        ("3600", "h hr hour hours"),
        ("86400", "d days"),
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
UNITS |= {"end": UNITS["time"], "vx": UNITS["speed"], "vy": UNITS["speed"]}
# What a time column's heading may say in place of a unit.
CLOCK_FORMATS = (
    *("hh:mm", "mm:ss", "hh:mm:ss", "h:mm:ss", "iso", "iso8601", "utc", "local", "clock"),
    *("dd/mm", "mm/dd", "dd/mm/yyyy", "mm/dd/yyyy"),
)


class Column(NamedTuple):
    place: int  # counted from 0
    title: str  # as the user wrote it
    unit: str  # "" if none is given
    is_named: bool = False  # true if traffic.columns names it, false if it was recognised


def plain(text: str) -> str:
    """Normalise text for comparison: lower case, plain Unicode forms and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    return " ".join(text.lower().split())


def unit_text(text: str) -> str:
    return re.sub(r"^in ", "", plain(text).strip("[]() ")).replace(" ", "")


def counting_period(unit: str) -> Fraction | None:
    """Return the period in seconds of a unit such as veh/5min or vph; None for other units."""
    found = _PER_PERIOD.fullmatch(unit)
    if not found or found[2] not in UNITS["time"] or found[1].startswith("0"):
        return None
    return int(found[1] or 1) * UNITS["time"][found[2]]


def without_unit(title: str) -> tuple[str, str]:
    """Split a heading such as 'Speed [km/h]' into its name and its unit."""
    text = plain(title).strip("#*:'\" ")
    # Vissim's t(Entry) and t(Exit) have no unit in their brackets.
    bracketed = re.fullmatch(r"(.*?) ?[\[(](?!entry|exit)([^\[\]()]*)[\])]", text)
    return (bracketed[1], unit_text(bracketed[2])) if bracketed else (text, "")


def _is_unit(role: str, text: str) -> bool:
    return bool(counting_period(text)) if role == "count" else text in UNITS.get(role, ())


def _words(text: str) -> str:
    return " ".join(re.split(r"[\s_.,]+|(?<=[a-z])-(?=[a-z])", text)).strip()


def _recognise(title: str) -> tuple[str, int, str] | None:
    """Return a heading's role, its rank among that role's names, and its unit."""
    name, bracketed = without_unit(title)
    words = _words(name)
    for role, rank, pattern in _PATTERNS:
        if found := pattern.fullmatch(words):
            suffix = unit_text(found[1] or "")
            if not suffix or (not bracketed and _is_unit(role, suffix)):
                return role, rank, bracketed or suffix or _IMPLIED_UNITS.get(name, "")
    if bracketed.startswith("veh") and counting_period(bracketed):
        return "count", len(_NAMES["count"]), bracketed
    return None


def columns_by_road(cells: Sequence[str]) -> list[dict[str, str]] | None:
    """Return the main road's and the ramp's own columns, if each has one for its counts."""
    found: list[dict[str, str]] = [{}, {}]
    for own, road in zip(found, _ROAD_WORDS, strict=True):
        for title in cells:
            rest, is_own = re.subn(rf"\b{road}\b", "", _words(without_unit(title)[0]))
            role = is_own and (_recognise(rest.strip() or "count") or ("",))[0]
            if role in ("count", "speed"):
                if role in own:
                    return None
                own[str(role)] = title.strip()
    return found if all("count" in own for own in found) else None


def _stated_unit(role: str, title: str) -> str:
    """Return the unit in a heading such as 'Lane 1 Speed (mph)' or 'spd_kmh'."""
    name, bracketed = without_unit(title)
    words = _words(name).split()
    endings = ("".join(words[start:]) for start in range(1, len(words)))
    suffix = next((ending for ending in endings if _is_unit(role, ending)), "")
    return bracketed or suffix or _IMPLIED_UNITS.get(name, "")


def numbered_columns(named: Mapping[str, str]) -> dict[str, Column]:
    """Return the columns that are given as '4' or '4 [ms]', for a table without a header."""
    split = {role: without_unit(name) for role, name in named.items()}
    return {
        role: Column(int(number) - 1, number, unit, is_named=True)
        for role, (number, unit) in split.items()
        if re.fullmatch(r"[1-9]\d{0,2}", number)
    }


def _named_columns(cells: Sequence[str], role: str, name: str) -> list[Column]:
    """Return the columns with a heading that the user named, with or without its unit."""
    bare, unit = without_unit(name)
    exact = [place for place, title in enumerate(cells) if plain(title) == plain(name)]
    places = exact or [place for place, title in enumerate(cells) if without_unit(title)[0] == bare]
    return [
        Column(place, cells[place].strip(), unit or _stated_unit(role, cells[place]), is_named=True)
        for place in places
    ]


def find_columns(cells: Sequence[str], named: Mapping[str, str]) -> dict[str, list[Column]]:
    """Return the columns that best match each role. More than one for a role is a tie."""
    chosen = {role: _named_columns(cells, role, name) for role, name in named.items()}
    taken = {column.place for role in chosen.keys() - {"group"} for column in chosen[role]}
    ranked: dict[str, list[tuple[int, Column]]] = {}
    for place, title in enumerate(cells):
        if len(title) < 100 and place not in taken and (found := _recognise(title)):
            role, rank, unit = found
            ranked.setdefault(role, []).append((rank, Column(place, title.strip(), unit)))
    recognised = {
        role: [column for rank, column in options if rank == min(options)[0]]
        for role, options in ranked.items()
    }
    if "frame" in named and "time" not in named:
        recognised.pop("time", None)
    if "speed" in recognised or "speed" in named or not {"vx", "vy"} <= {*recognised, *named}:
        recognised = {role: one for role, one in recognised.items() if role not in ("vx", "vy")}
    return {role: columns for role, columns in (recognised | chosen).items() if columns}
