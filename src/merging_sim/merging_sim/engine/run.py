"""One run's world, audit and folder, whatever decides the commands."""

from collections.abc import Sequence
from typing import Protocol

from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.audit import audit_rows
from ..results.folder import RunFolder
from ..results.overruling import CodeReport
from ..results.scoring import Audit, Scorer, Summary, full_summary
from ..results.tables import undecided_rows
from .progress import Progress
from .world import World

BY_USER = "interrupted"


class Plant(Protocol):
    """Another simulator, which has the last word on how the world's vehicles move."""

    def move(self, rows: Table) -> None:
        """Make the step of `rows` again, and put the result into them and into the world."""

    def close(self) -> int:
        """Return how many pairs of vehicles collided."""


class Run:
    """Step `world`, pass each batch of rows to `record`, and end with `finish`."""

    def __init__(
        self,
        trial: Trial,
        world: World,
        plant: Plant | None,
        folder: RunFolder | None,
        whole_way: bool,
    ) -> None:
        self.world, self.plant = world, plant
        self.progress = Progress(world)
        self._trial, self._folder = trial, folder
        sink = folder.vehicles.write if folder else None
        self._scorer = Scorer(trial.agreed, trial.arrivals, world.admissions, sink, whole_way)
        self.record(undecided_rows(0))  # a run that is stopped at once still has its header

    def follow_plant(self, rows: Table) -> None:
        if self.plant and len(rows):
            self.plant.move(rows)

    def record(self, rows: Table, audit: Audit = audit_rows) -> None:
        """Audit and save all steps since the last call."""
        self._scorer.add(rows, audit, self.progress.first_unfinished)
        if self._folder:
            self._folder.add(rows, self._scorer.counted(rows))

    def finish(
        self, mode: str, stopped: str | None, code: CodeReport, notes: Sequence[str] = ()
    ) -> Summary:
        """Save what there is. `stopped` is the reason, if the run did not reach its end."""
        collisions = self.plant.close() if self.plant else None
        trial, figures = self._trial, self._scorer.finish()
        summary = full_summary(
            trial.scenario,
            mode,
            stopped,
            trial.reading,
            [*trial.notes, *notes],
            figures,
            collisions,
            code,
        )
        if self._folder:
            self._folder.close(summary)
        return summary
