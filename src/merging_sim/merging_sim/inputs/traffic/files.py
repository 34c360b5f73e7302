"""Read arrivals from the user's files, and account for every column of a table."""

import math

import numpy as np

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.records import Table
from cav_controller.road.map import RAMP, ROADS

from .. import limits
from .advice import either, setting
from .arrivals import check_count, in_arrival_order
from .doubts import MEANINGS, suspects
from .opening import open_sheets
from .reading import Reading
from .sheet import Sheet
from .table import read_tables

_LISTED = 12  # unused columns that the summary names


def _check_unused(sheets: list[Sheet], arrivals: Table | None, reading: Reading) -> None:
    """Read the table again with each doubtful column in use, and refuse if that changes anything.

    `arrivals` is None if the table could not be read without them.
    """
    for number, sheet in enumerate(sheets):
        differing: dict[str, list[str]] = {}
        for role, title in suspects(sheet):
            try:
                other = reading.afresh()
                again = open_sheets(other, (number, role, title))
                result = None if isinstance(again, bytes) else read_tables(again, other).tobytes()
            except InputError:
                result = None
            if result != (None if arrivals is None else arrivals.tobytes()):
                differing.setdefault(role, []).append(title)
        for role, titles in differing.items():
            offers = {f"{shown(one)} is that": sheet.naming.offer(**{role: one}) for one in titles}
            offers["it does not matter"] = sheet.naming.offer(**{role: "none"})
            cause = f"{shown(titles[0])} is unused, but it may be {MEANINGS[role]}"
            raise sheet.refusal(None, cause, offers)


def _account_for_columns(sheets: list[Sheet], reading: Reading) -> None:
    selected = {*(reading.traffic.only or ()), *(reading.traffic.ramp_area or ())}
    for sheet in sheets:  # Both roads may have their columns in one table.
        roles = reading.columns.setdefault(sheet.name, {})
        for title, role in sheet.roles().items():
            if sheet.road is not None and role.startswith(("count", "speed")):
                roles[title] = f"{role}, on {'both' if roles.get(title) else ROADS[sheet.road]}"
            else:
                roles[title] = (
                    role or roles.get(title) or ("chooses rows" if title in selected else "")
                )


def _from_tables(sheets: list[Sheet], reading: Reading) -> Table:
    try:
        arrivals = read_tables(sheets, reading)
    except InputError:
        _check_unused(sheets, None, reading)  # An unused column may be the true cause.
        raise
    finally:
        _account_for_columns(sheets, reading)
    _check_unused(sheets, arrivals, reading)
    unused = [title for roles in reading.columns.values() for title in roles if not roles[title]]
    if unused:
        more = f" and {len(unused) - _LISTED} more" if len(unused) > _LISTED else ""
        reading.how.append(f"unused: {', '.join(map(shown, unused[:_LISTED]))}{more}")
    return arrivals


def _empty_window(name: str, reading: Reading) -> InputError:
    first, last = reading.span
    window = [math.floor(first), math.floor(first) + reading.window[1] - reading.window[0]]
    advice = either({"its start is wanted": setting("traffic.window", window)})
    return InputError(
        f"{name} has no vehicles; the file runs from {first:.10g} s to {last:.10g} s. {advice}"
    )


def read_arrivals(reading: Reading) -> Table:
    """Return the arrivals in `traffic.file`, and record in `reading` how they were read."""
    traffic, name = reading.traffic, f"traffic.file {reading.traffic.file}"
    if isinstance(opened := open_sheets(reading), bytes):
        from .sumo_routes import read_routes

        arrivals = read_routes(opened, reading)
    else:
        arrivals = _from_tables(opened, reading)
    arrivals = arrivals[reading.in_window(arrivals["time"])]
    if traffic.window:
        span = f"from {traffic.window[0]:g} s to {traffic.window[1]:g} s"
        name = f"traffic.window, {span}, of {traffic.file}"
        arrivals["time"] -= traffic.window[0]
        reading.how.append(f"only {span}")
        if not len(arrivals) and math.isfinite(reading.span[0]):
            raise _empty_window(name, reading)
    check_count(len(arrivals), name)
    if (last := arrivals["time"].max()) > limits.LAST_ARRIVAL:
        raise InputError(
            f"{name} lasts {last:.3g} s, over the limit of {limits.LAST_ARRIVAL:g};"
            " take a part of it with traffic.window"
        )
    arrivals = in_arrival_order(arrivals)
    if traffic.u_min:
        low, high = traffic.u_min
        drawn = np.random.default_rng(traffic.seed).uniform(low, high, len(arrivals))
        arrivals["u_min"] = np.where(np.isnan(arrivals["u_min"]), drawn, arrivals["u_min"])
    on_ramp = int(np.sum(arrivals["road"] == RAMP))
    reading.how.insert(0, f"{len(arrivals) - on_ramp} main and {on_ramp} ramp vehicles")
    return arrivals
