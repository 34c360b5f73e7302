"""Open a run that was stored as a folder or as a bag."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cav_controller.config.errors import InputError

from .extras import require
from .results.measures.figures import Columns
from .results.scoring import Summary
from .schemes import open_recording
from .stored.csv_tables import LEADER, Names, data_frame, names_on, trajectory_columns
from .stored.folder import SCENARIO
from .stored.record import Record, read_folder

if TYPE_CHECKING:
    import pandas

# The columns that hold whole numbers. A folder's tables are read as floats throughout.
_WHOLE = re.compile(
    r"vehicle|automated|qps|passed|close_passes|solver_failures|lane_changes|stops|hard_brakings"
    r"|.*steps.*|short_gaps_.*|collisions_.*|teleported|removed"
)
# Only the plant knew these columns of vehicles.csv, and a bag has mere stand-ins for them.
_NOT_IN_A_BAG = ("held", "name")


def is_run_folder(path: Path) -> bool:
    return (path / SCENARIO).exists()


def open_record(path: Path) -> Record:
    """Read a run folder or a bag."""
    if is_run_folder(path):
        return read_folder(path)
    require("bags")
    from .stored.bags.reader import Bag, storage_files

    if not storage_files(path):
        raise InputError(f"{path} must be a run folder or a bag, and is neither")
    return open_recording(Bag(path)).record()


def _frame(columns: Columns, names: Names, left_out: tuple[str, ...]) -> "pandas.DataFrame":
    frame = data_frame({name: columns[name] for name in columns if name not in left_out}, names)
    for name in frame.columns:
        if name in names:
            frame[name] = frame[name].cat.remove_unused_categories()
        elif _WHOLE.fullmatch(name):
            frame[name] = frame[name].astype("int64")
    return frame


class StoredRun:
    """A run's `summary`, and its tables `vehicles` and `trajectories` as pandas data frames."""

    def __init__(self, path: Path) -> None:
        self._record = open_record(path)
        self.summary: Summary = self._record.summary
        self._names = names_on(self._record.scenario.road.map)
        self.vehicles = _frame(
            self._record.vehicles, self._names, () if is_run_folder(path) else _NOT_IN_A_BAG
        )

    @cached_property
    def trajectories(self) -> "pandas.DataFrame":
        """This table is large, so it is read only when it is asked for."""
        is_older = "min_ttc" not in self.summary  # Such a folder does not say who led whom.
        return _frame(
            trajectory_columns(self._record.rows, self._record.scenario.road.map),
            self._names,
            (LEADER, "gap") if is_older else (),
        )


def load_run(path: str | os.PathLike[str]) -> StoredRun:
    """Open a run folder or a bag. Raises `InputError` if it is neither, or cannot be read."""
    return StoredRun(Path(path).absolute())
