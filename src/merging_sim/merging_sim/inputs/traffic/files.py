"""Read arrivals from a user's file, whose kind is told by its content."""

import gzip
import io
import zlib
from pathlib import Path

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Limits

from .. import limits
from ..text_file import decode, read_bytes
from .arrivals import Table, in_arrival_order
from .grid import text_grid, workbook_grid
from .section import Traffic
from .table import read_table


def _unpacked(data: bytes, name: str) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.TRAFFIC_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}") from None
    if len(data) > limits.TRAFFIC_BYTES:
        raise InputError(f"{name} unpacks to over the limit of {limits.TRAFFIC_BYTES / 1e6:g} MB")
    return data


def read_arrivals(traffic: Traffic, bounds: Limits) -> tuple[Table, list[str]]:
    """Return the arrivals in `traffic.file`, and notes for the user on how they were read."""
    name, notes = f"traffic.file {traffic.file}", list[str]()
    data = read_bytes(Path(str(traffic.file)), limits.TRAFFIC_BYTES, "traffic.file")
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls or a locked workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        arrivals = read_table(workbook_grid(data, name), name, bounds)
    elif (text := decode(data, name)).lstrip().startswith("<"):
        from .sumo_routes import read_routes

        arrivals, notes = read_routes(text, name, traffic, bounds)
    else:
        arrivals = read_table(text_grid(text, name), name, bounds)
    arrivals = in_arrival_order(arrivals)
    if traffic.u_min:
        low, high = traffic.u_min
        drawn = np.random.default_rng(traffic.seed).uniform(low, high, len(arrivals))
        arrivals["u_min"] = np.where(np.isnan(arrivals["u_min"]), drawn, arrivals["u_min"])
    return arrivals, notes
