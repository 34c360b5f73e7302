"""Choose the rows that a report shows: all of a short run, and a sample of a long one."""

import math

import numpy as np

from cav_controller.config.errors import InputError

from ..inputs.traffic.arrivals import Table
from ..results.record import Record

_MOST_ROWS = 500_000


def _by_vehicle(rows: Table) -> Table:
    ordered: Table = rows[np.argsort(rows["vehicle"], kind="stable")]
    return ordered


def _thinned(rows: Table, stride: int) -> Table:
    """Keep every stride-th row, and each vehicle's first, last, crossing and least-margin rows.

    Rows at a change of status, of lane or of driver are kept too, unless there are many.
    """
    rows = _by_vehicle(rows)
    keep = np.arange(len(rows)) % stride == 0
    for column in {"vehicle", "status", "lane", "driver"}.intersection(rows.dtype.names or ()):
        changes = np.flatnonzero(np.diff(rows[column]))
        if column == "vehicle" or len(changes) < len(rows) / stride:
            keep[changes] = keep[changes + 1] = True
    by_margin = np.lexsort((rows["rear_margin"], rows["vehicle"]))
    keep[by_margin[np.unique(rows["vehicle"], return_index=True)[1]]] = True
    keep[-1] = True
    return rows[np.flatnonzero(keep | ~np.isnan(rows["merge_margin"]))]


def excerpts_of(records: list[Record]) -> tuple[int, list[Table]]:
    """Return the stride, and each run's rows at that stride, by vehicle and then by time."""
    counts = [record.row_count() for record in records]
    for record, count in zip(records, counts, strict=True):
        if not count:
            next(record.batches(), None)  # This explains a folder that has no trajectories.
            raise InputError(f"no vehicle came onto the site in {record.name}")
    stride = math.ceil(sum(counts) / _MOST_ROWS)
    return stride, [
        _by_vehicle(np.concatenate([_thinned(rows, stride) for rows in record.batches()]))
        for record in records
    ]
