"""One run's plant, audit and folder, whatever decides the commands."""

from collections.abc import Sequence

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


class Run:
    """Step `plant`, pass each batch of rows to `record`, and end with `finish`."""

    audit = AUDIT

    def __init__(
        self,
        trial: Trial,
        plant: Plant,
        folder: RunFolder | None,
        with_approach: bool,
    ) -> None:
        self.plant, self.progress = plant, Progress(trial.settings.parameters, plant)
        self._trial, self._folder = trial, folder
        sink = folder.vehicles.write if folder else None
        self.scorer = Scorer(trial.agreed, plant.arrivals, plant.admissions, sink, with_approach)
        self.record(undecided_rows(0))  # This writes the header, even for a run that stops at once.

    def record(self, rows: Table, audit: Audit = audit_rows) -> None:
        """Audit and save all steps since the last call."""
        self.scorer.add(rows, audit, self.progress.first_unfinished)
        if self._folder:
            self._folder.add(rows, self.scorer.counted(rows))

    def finish(
        self, mode: str, stopped: str | None, code: CodeReport, notes: Sequence[str] = ()
    ) -> Summary:
        """Save what there is. `stopped` is the reason, if the run did not reach its end."""
        collisions = self.plant.close()
        trial, figures = self._trial, self.scorer.finish()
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
