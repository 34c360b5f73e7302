"""Read arrivals from the user's files. A file's content decides its format, not its name."""

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.law.model import MAIN, RAMP

from .. import limits
from ..text_file import decode
from .arrivals import Table, check_count, in_arrival_order
from .grid import text_grid, workbook_grid
from .reading import Reading
from .sheet import Sheet
from .table import read_tables


def _opened(reading: Reading, key: str, road: int | None) -> Sheet | str:
    """Return a table's cells, or the text of an XML file."""
    traffic, path = reading.traffic, getattr(reading.traffic, key)
    name, data = f"traffic.{key} {path}", reading.content(path, f"traffic.{key}")
    named = (road == RAMP and traffic.ramp_columns) or traffic.columns or {}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls or a locked workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return Sheet(workbook_grid(data, name, named), name, road)
    text = decode(data, name)
    return (
        text if text.lstrip().startswith("<") else Sheet(text_grid(text, name, named), name, road)
    )


def read_arrivals(reading: Reading) -> Table:
    """Return the arrivals in `traffic.file`, and record in `reading` how they were read."""
    traffic, name = reading.traffic, f"traffic.file {reading.traffic.file}"
    roads: dict[str, int | None] = {"file": None}
    if traffic.ramp_file:
        roads = {"file": MAIN, "ramp_file": RAMP}
    opened = [_opened(reading, key, road) for key, road in roads.items()]
    if sheets := [one for one in opened if isinstance(one, Sheet)]:
        if len(sheets) < len(opened):
            raise InputError("with traffic.ramp_file, it and traffic.file must both be tables")
        arrivals = read_tables(sheets, reading)
    else:
        from .sumo_routes import read_routes

        arrivals = read_routes(str(opened[0]), reading)
    arrivals = arrivals[reading.in_window(arrivals["time"])]
    if traffic.window:
        span = f"from {traffic.window[0]:g} s to {traffic.window[1]:g} s"
        name = f"traffic.window, {span}, of {traffic.file}"
        arrivals["time"] -= traffic.window[0]
        reading.how.append(f"only {span}")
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
