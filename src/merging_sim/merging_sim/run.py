"""One run's plant, scorer and folder, whatever decides the commands."""

from collections.abc import Collection, Sequence

from cav_controller.records import Table

from .engine.plant import Plant, stop_error
from .inputs import limits
from .inputs.idle_keys import notes_on_run
from .inputs.trial import Trial
from .results.overruling import CodeReport
from .results.rows import blank_rows
from .results.scoring import Scorer, Summary, full_summary
from .stored.folder import RunFolder

BY_USER = "interrupted"


class Run:
    """Step `plant`, pass each batch of rows to `record` and `check`, and end with `finish`."""

    def __init__(
        self, trial: Trial, plant: Plant, scorer: Scorer, folder: RunFolder | None
    ) -> None:
        self._trial, self.plant, self.scorer, self._folder = trial, plant, scorer, folder
        self.steps = 0  # of all vehicles, so far
        self.record(blank_rows(0))  # This writes the header, even for a run that stops at once.

    def record(self, rows: Table, work: float = 0.0) -> None:
        """Audit and save all steps since the last call. `work` is as for `Scorer.add`."""
        self.scorer.add(rows, work, self.plant.first_unfinished())
        if self._folder:
            self._folder.add(rows, self.scorer.counted(rows))

    def check(self, rows: Table, faults: Collection[str] = ()) -> None:
        """Raise `RunError` if the run has hit a limit or come to a standstill."""
        self.steps += len(rows)
        if self.steps > limits.VEHICLE_STEPS:
            raise stop_error(
                f"at the limit of {limits.VEHICLE_STEPS:.2g} vehicle-steps", "", faults
            )
        self.plant.check(rows, faults)

    def finish(
        self, mode: str, stopped: str | None, code: CodeReport, notes: Sequence[str] = ()
    ) -> Summary:
        """Save what there is. `stopped` is the reason, if the run did not reach its end."""
        trial, figures = self._trial, self.scorer.finish(self.plant.close())
        idle = notes_on_run(trial.scenario, mode == "real time", bool(code.policy))
        notes = [*trial.notes, *idle, *notes]
        summary = full_summary(trial.scenario, mode, stopped, trial.reading, notes, figures, code)
        if self._folder:
            self._folder.close(summary, self.plant.roster.never_in)
        return summary
