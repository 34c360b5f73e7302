"""Our own plant: vehicles that are exact double integrators, on two roads that meet at a point."""

from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.measures.figures import SumoTrips
from .admission import admit
from .world import measure, move, new_world, skip_idle_time


class ExactPlant:
    """A `Plant` over a `World`, whose functions the engine can also compile into its loop."""

    def __init__(self, trial: Trial) -> None:
        self.world = world = new_world(trial)
        self.state, self.arrivals, self.admissions = world.state, world.arrivals, world.admissions
        self.sumo_trips: SumoTrips = {}

    def skip_idle_time(self) -> None:
        skip_idle_time(self.world)

    def begin_step(self) -> None:
        admit(self.world)
        measure(self.world)

    def move(self, rows: Table) -> None:
        move(self.world, rows, 0)

    def close(self) -> int | None:
        return None
