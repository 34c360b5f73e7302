"""Read arrivals from a user's file."""

import csv
import math
from pathlib import Path

import numpy as np

from cav_controller.errors import InputError
from cav_controller.model import ROADS
from cav_controller.settings import Limits

from .. import limits
from ..text_file import read_text
from .arrivals import ARRIVAL, Table, in_arrival_order
from .section import Traffic


def read_arrivals(traffic: Traffic, speeds: Limits) -> Table:
    """Return the arrivals in `traffic.file`."""
    path = Path(str(traffic.file))
    text = read_text(path, limits.TRAFFIC_BYTES, "traffic.file")
    try:
        rows = [
            (float(row["time"]), ROADS.index(row["road"]), float(row["speed"]), math.nan)
            for row in csv.DictReader(text.splitlines())
        ]
    except (KeyError, ValueError, TypeError):
        raise InputError(f"traffic.file {path} must be a table of time, road, speed") from None
    return in_arrival_order(np.array(rows, ARRIVAL))
