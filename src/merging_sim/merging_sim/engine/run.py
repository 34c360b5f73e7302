"""One run's world, audit and folder, whatever decides the commands."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..extras import require
from ..inputs.scenario import Plan
from ..inputs.traffic.arrivals import Table
from ..results.audit import audit_rows
from ..results.folder import RunFolder
from ..results.scoring import Audit, Scorer, Summary, full_summary
from ..results.tables import undecided_rows
from .progress import Progress
from .world import new_world

if TYPE_CHECKING:
    from ..sumo.plant import SumoPlant

BY_USER = "interrupted"


class Run:
    """Step `world`, pass each batch of rows to `record`, and end with `finish`."""

    def __init__(
        self, plan: Plan, folder: Path | None, overwrite: bool, audit: Audit = audit_rows
    ) -> None:
        self.world = new_world(plan)
        self.progress = Progress(self.world)
        self._plan = plan
        self._sumo: SumoPlant | None = None
        if plan.scenario.plant.model == "sumo":
            require("sumo")
            from ..sumo import plant

            self._sumo = plant.SumoPlant(plan, self.world)
        self._folder = RunFolder(folder, plan, overwrite) if folder else None
        sink = self._folder.vehicles.write if self._folder else None
        self._scorer = Scorer(plan.settings, plan.arrivals, self.world.admissions, sink, audit)
        self.record(undecided_rows(0))  # a run that is stopped at once still has its header

    def follow_plant(self, rows: Table) -> None:
        """If SUMO is the plant, have it redo the step just made, and adopt its result."""
        if self._sumo and len(rows):
            self._sumo.move(rows)

    def record(self, rows: Table) -> None:
        """Audit and save whole steps."""
        self._scorer.add(rows)
        if self._folder:
            self._folder.add(rows[self._scorer.counted(rows)])

    def finish(self, mode: str, stopped: str | None) -> Summary:
        """Save what there is. `stopped` is the reason, if the run did not reach its end."""
        collisions = self._sumo.close() if self._sumo else None
        plan, figures = self._plan, self._scorer.finish()
        summary = full_summary(plan.scenario, mode, stopped, plan.notes, figures, collisions)
        if self._folder:
            self._folder.close(summary)
        return summary
