"""The exact plant, whose whole step the engine can compile into its loop."""

import math
from collections.abc import Collection

from cav_controller.compilable import compilable
from cav_controller.law.model import Parameters
from cav_controller.law.qp import solve_exactly
from cav_controller.records import Table

from ...engine.fleet import Fleet
from ...engine.ordered_round import ordered_round
from ...engine.plant import Plant, add_noise, stop_error
from ...inputs import limits
from ...inputs.trial import Trial
from ...results.rows import StepRow
from ...results.scoring import Roster
from .admission import admit
from .world import (
    APPEARED,
    DEPARTED,
    NEXT,
    STEP,
    World,
    car_at,
    move,
    new_world,
    on_road,
    skip_idle_time,
)

_LEAST_MOVE = 0.01  # m
_FEEBLE_WEIGHT = 1e-3  # A tracking weight below this may fail to move a vehicle off.


@compilable
def _show(car: StepRow, time: float, row: StepRow) -> None:
    """Copy a vehicle into a row that is blank. Copying it whole would take longer."""
    row["t"], row["x"], row["v"], row["u"] = time, car["x"], car["v"], car["u"]
    row["vehicle"], row["slot"], row["ours_since"] = car["vehicle"], car["slot"], car["ours_since"]
    row["road"], row["lane"], row["in_zone"] = car["road"], car["lane"], car["in_zone"]
    row["entry_time"], row["entry_speed"] = car["entry_time"], car["entry_speed"]


@compilable
def exact_loop(p: Parameters, world: World, fleet: Fleet, rows: Table, steps: int) -> int:
    filled = 0
    for _ in range(steps):
        if world.counters[DEPARTED] == len(world.arrivals) or len(rows) - filled < len(
            world.lineup
        ):
            break
        skip_idle_time(p, world)
        admit(p, world)
        step, batch = world.counters[STEP], rows[filled : filled + on_road(world)]
        for place in range(len(batch)):
            _show(car_at(world, place), step * p.dt, batch[place])
        if p.uses.disturbances:
            add_noise(p, world.train.seed, step, batch)  # `move` puts the true states back.
        ordered_round(p, fleet, batch, batch, step, None, solve_exactly)
        move(p, world, batch)
        filled += len(batch)
        if p.law.is_planned and fleet.board.clock[0]["is_waiting"]:
            break
    return filled


class ExactPlant(Plant):
    world: World

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial, Roster(trial.arrivals))
        self.world, self.whole_loop = new_world(trial, self.roster), exact_loop
        self.slots = len(self.world.lineup)
        self._last_move = -1, 0.0, 0.0  # how many had left then, the watched x, and the time

    @property
    def step(self) -> int:
        return int(self.world.counters[STEP])

    @property
    def progress(self) -> tuple[int, int]:
        return int(self.world.counters[APPEARED]), int(self.world.counters[DEPARTED])

    @property
    def is_finished(self) -> bool:
        return self.progress[1] == len(self.world.arrivals)

    def skip_idle_time(self) -> None:
        skip_idle_time(self._p, self.world)

    def present(self) -> Table:
        """Return the true states of the vehicles on the road, in FIFO order."""
        rows: Table = self.world.vehicles.take(self.world.lineup[: on_road(self.world)])
        rows["t"] = self.time
        return rows

    def begin_step(self) -> Table:
        admit(self._p, self.world)
        return self.present()

    def move(self, rows: Table) -> None:
        move(self._p, self.world, rows)

    def check(self, rows: Table, faults: Collection[str] = ()) -> None:
        p, present, (_, now_departed) = self._p, self.present(), self.progress
        if len(present) >= limits.VEHICLES_AT_ONCE - 1:
            why = f"at the limit of {limits.VEHICLES_AT_ONCE} vehicles on the road at once"
            raise stop_error(why, "lower the rates or choose a stricter traffic.entry", faults)
        # In a chosen order, any vehicle may be the one that the others wait for.
        x = present["x"][: None if p.law.is_planned else 1].sum()
        departed, last_x, moved_at = self._last_move
        if not len(present) or now_departed != departed or x > last_x + _LEAST_MOVE:
            self._last_move = now_departed, x, self.time
        elif self.time - moved_at > limits.STANDSTILL:
            remedy = "its controller sends no command, or a constraint holds it"
            if p.beta == 0 or p.clf_weight < _FEEBLE_WEIGHT:
                remedy = "raise control.alpha and control.clf_weight, so that it moves off"
            vehicle, x = present[["vehicle", "x"]][0].tolist()
            why = f"vehicle {vehicle} has stood at x = {x:.1f} m for over {limits.STANDSTILL:g} s"
            raise stop_error(f"because the run would never end: {why}", remedy, faults)

    def first_unfinished(self) -> int:
        first = car_at(self.world, 0)["vehicle"] if on_road(self.world) else math.inf
        return int(min(first, self.world.counters[NEXT]))
