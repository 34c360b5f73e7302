"""Choose the rows that a report draws: all of a short run, and a sample of a long one."""

import math

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.records import Table

from ..results.rows import VIOLATION
from ..stored.record import Record

_MOST_ROWS = 500_000


def by_vehicle(rows: Table) -> Table:
    ordered: Table = rows[np.argsort(rows["vehicle"], kind="stable")]
    return ordered


def thinned(rows: Table, stride: int) -> Table:
    """Keep every stride-th row, and each vehicle's first, last, crossing and least-margin rows.

    Rows at which a violation begins or ends, or at a change of status, of lane or of driver, are
    kept too, unless there are many.
    """
    if stride == 1:
        return rows
    rows = by_vehicle(rows)
    keep = np.arange(len(rows)) % stride == 0
    names = {"vehicle", "status", "lane", "driver"}.intersection(rows.dtype.names or ())
    columns = {name: rows[name] for name in names} | {"violates": rows["rear_margin"] < VIOLATION}
    for name, values in columns.items():
        changes = np.flatnonzero(np.diff(values))
        if name == "vehicle" or len(changes) < len(rows) / stride:
            keep[changes] = keep[changes + 1] = True
    by_margin = np.lexsort((rows["rear_margin"], rows["vehicle"]))
    keep[by_margin[np.unique(rows["vehicle"], return_index=True)[1]]] = True
    keep[-1] = True
    return rows[np.flatnonzero(keep | ~np.isnan(rows["merge_margin"]))]


def stride_of(records: list[Record]) -> int:
    """Return one in how many rows of these runs a page has room for."""
    counts = [record.row_count for record in records]
    for record, count in zip(records, counts, strict=True):
        if not count:
            next(record.batches(), None)  # This explains a folder that has no trajectories.
            raise InputError(f"no vehicle came onto the site in {record.name}")
    return math.ceil(sum(counts) / _MOST_ROWS)
