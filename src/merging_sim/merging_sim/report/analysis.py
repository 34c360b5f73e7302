"""Work out all that a report shows of a run, with only a batch of its rows at a time."""

from dataclasses import dataclass

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.records import Table
from cav_controller.road.map import has_lane_changes

from ..stored.record import Record
from .changes import Changes, Predecessors
from .edie import EdieGrid
from .excerpt import by_vehicle, stride_of, thinned
from .flow import counting_interval
from .humans import Along, same_humans
from .incidents import Incidents
from .merges import MergeTraffic
from .passes import Passes
from .queues import Queue, queue_of


@dataclass
class Run:
    """A run as its report shows it. All but `excerpt` come from every row and every vehicle."""

    record: Record
    label: str
    settings: Settings
    stride: int
    excerpt: Table  # about one row in `stride`, by vehicle and then by time
    incidents: Incidents
    grid: EdieGrid
    passes: Passes
    queue: Queue | None
    changes: Changes  # These three are empty on the ideal road.
    merges: MergeTraffic
    humans: Along  # those who are humans in the other run too

    @property
    def span(self) -> tuple[float, float]:
        """The time from the first arrival, or from the start of a recording, to the last step."""
        first_arrival = self.queue.times[0] - self.settings.control.dt if self.queue else np.inf
        return float(min(max(first_arrival, 0.0), self.grid.start)), self.grid.end


def _analysed(record: Record, label: str, humans: list[int], stride: int) -> Run:
    settings = Settings.read(record.scenario.to_dict())
    grid = EdieGrid(settings, (rows["lane"] for rows in record.batches()))
    incidents, passes, parts = Incidents(record), Passes(record), []
    road, steps = settings.road.map, Predecessors()
    changes, merges, along = Changes(record), MergeTraffic(road), Along(road, humans)
    for rows in record.batches():
        if has_lane_changes(road):
            changes.add(rows, before := steps.of(rows))
            merges.add(rows, before)
            along.add(rows)
        incidents.add(rows)
        grid.add(rows)
        passes.add(rows)
        parts.append(thinned(rows, stride))
    incidents.finish()
    passes.finish()
    excerpt = np.concatenate(parts)
    parts.clear()  # Sorting makes a copy, and three copies would raise the peak of memory.
    queue = queue_of(record.vehicles, settings.control.dt, record.never_in, grid.end)
    found = incidents, grid, passes, queue, changes, merges, along
    return Run(record, label, settings, stride, by_vehicle(excerpt), *found)


def analyse(records: list[Record], labels: list[str]) -> list[Run]:
    stride, humans = stride_of(records), same_humans(records)
    return [_analysed(*own, stride) for own in zip(records, labels, humans, strict=True)]


def shared_span(runs: list[Run]) -> tuple[float, float]:
    """Return the time that the charts of all runs cover."""
    return min(run.span[0] for run in runs), max(run.span[1] for run in runs)


def shared_interval(runs: list[Run]) -> float:
    """Return the seconds over which the flows of all runs are counted."""
    return counting_interval(max(run.span[1] - run.span[0] for run in runs))
