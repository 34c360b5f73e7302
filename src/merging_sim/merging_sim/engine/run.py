"""One run's plant, audit and folder, whatever decides the commands."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..inputs.idle_keys import notes_on_run
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.audit import audit_rows
from ..results.folder import RunFolder
from ..results.overruling import CodeReport
from ..results.scoring import Audit, Scorer, Summary, full_summary
from ..results.tables import undecided_rows
from .compiler import AUDIT
from .plant import Plant
from .progress import Progress

BY_USER = "interrupted"


class BaseRun(ABC):
    """Step `plant`, pass each batch of rows to `record`, and end with `finish`."""

    def __init__(self, trial: Trial, folder: RunFolder | None) -> None:
        self._trial, self._folder = trial, folder
        self._sink = folder.vehicles.write if folder else None

    @abstractmethod
    def _close(self) -> tuple[Summary, int | None]:
        """Close the plant. Return the run's figures, and SUMO's count of collisions if any."""

    def finish(
        self, mode: str, stopped: str | None, code: CodeReport, notes: Sequence[str] = ()
    ) -> Summary:
        """Save what there is. `stopped` is the reason, if the run did not reach its end."""
        trial, (figures, collisions) = self._trial, self._close()
        idle = notes_on_run(trial.scenario, mode == "real time", bool(code.policy))
        notes = [*trial.notes, *idle, *notes]
        summary = full_summary(
            trial.scenario, mode, stopped, trial.reading, notes, figures, collisions, code
        )
        if self._folder:
            self._folder.close(summary)
        return summary


class Run(BaseRun):
    """A run on the ideal road."""

    audit = AUDIT

    def __init__(
        self, trial: Trial, plant: Plant, folder: RunFolder | None, with_approach: bool
    ) -> None:
        super().__init__(trial, folder)
        self.plant, self.progress = plant, Progress(trial.settings.parameters, plant)
        self.scorer = Scorer(
            trial.agreed,
            plant.arrivals,
            plant.admissions,
            self._sink,
            with_approach,
            plant.sumo_trips,
        )
        self.record(undecided_rows(0))  # This writes the header, even for a run that stops at once.

    def record(self, rows: Table, audit: Audit = audit_rows) -> None:
        """Audit and save all steps since the last call."""
        self.scorer.add(rows, audit, self.progress.first_unfinished)
        if self._folder:
            self._folder.add(rows, self.scorer.counted(rows))

    def _close(self) -> tuple[Summary, int | None]:
        collisions = self.plant.close()
        return self.scorer.finish(), collisions
