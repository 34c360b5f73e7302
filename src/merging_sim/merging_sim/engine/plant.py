"""The interface of a plant, which is whatever moves the vehicles, and its sensors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from cav_controller.compilable import compilable
from cav_controller.config.errors import RunError
from cav_controller.law.model import Parameters
from cav_controller.law.motion import clip
from cav_controller.records import Records, Table
from cav_controller.road.map import NO_LANE
from merging_coordinator.chance import POSITION, SPEED, uniform

from ..inputs.trial import Trial
from ..results.rows import StepRow
from ..results.scoring import Roster


class Plant(ABC):
    """In each step, call `begin_step`, put commands and their status into its rows, and `move`."""

    slots: int  # the most vehicles that it may have at once
    drives = True  # If not, no vehicle ever becomes ours.
    # A plant whose own step is compilable gives `Engine.advance` as one function of its `world`.
    whole_loop: Callable[[Parameters, Any, Any, Table, int], int] | None = None
    world: Any

    def __init__(self, trial: Trial, roster: Roster) -> None:
        self._p, self._seed, self.roster = trial.settings.parameters, trial.faults.seed, roster

    @property
    @abstractmethod
    def step(self) -> int: ...

    @property
    @abstractmethod
    def progress(self) -> tuple[int, int]:
        """How many vehicles have appeared, and how many have left."""

    @property
    @abstractmethod
    def is_finished(self) -> bool: ...

    @property
    def time(self) -> float:
        return self.step * self._p.dt

    def expect_commands(self, are_early: bool) -> None:  # noqa: B027
        """Note whether commands are decided ahead of their steps, as in real time."""

    def skip_idle_time(self) -> None:  # noqa: B027
        """If the road is empty, the plant may jump to the next arrival."""

    @abstractmethod
    def begin_step(self) -> Table:
        """Let vehicles appear, and return this step's rows with their true states."""

    def measured(self, rows: Table) -> Table:
        """Return what the coordinator and the controllers are told of the vehicles in sight."""
        p, seen = self._p, rows[: np.count_nonzero(rows["lane"] != NO_LANE)]
        if p.position_error or p.speed_error:
            seen, (in_x, in_v) = seen.copy(), _errors(p, self._seed, self.step, seen["vehicle"])
            seen["x"] += in_x
            if p.speed_error:
                seen["v"] = np.clip(seen["v"] + in_v, p.v_floor, p.v_top)
        return seen

    @abstractmethod
    def move(self, rows: Table) -> None:
        """Finish the step, and put what came of it into `rows`."""

    @abstractmethod
    def check(self, rows: Table, faults: Collection[str] = ()) -> None:
        """Raise a `stop_error` if the run cannot end. `rows` are those since the last call."""

    def first_unfinished(self) -> int:
        """Return a number below which no vehicle is on the road or still to come."""
        return 0

    def close(self) -> dict[str, Any]:
        """Return the figures that only the plant knows. It may be called again."""
        return {}


def stop_error(why: str, remedy: str, faults: Collection[str]) -> RunError:
    """`faults` are those of the user's code. They make vehicles brake, so the error names them."""
    remedy = f"your code failed: {'; '.join(faults)}" if faults else remedy
    return RunError(f"stopped {why}; {remedy}" if remedy else f"stopped {why}")


@compilable
def _errors(p: Parameters, seed: int, step: int, vehicle: Any) -> tuple[Any, Any]:
    """Return the errors in position and speed, of one vehicle or of an array of them."""
    return (
        p.position_error * (2 * uniform(seed, POSITION, vehicle, step) - 1),
        p.speed_error * (2 * uniform(seed, SPEED, vehicle, step) - 1),
    )


@compilable
def add_noise(p: Parameters, seed: int, step: int, rows: Records[StepRow]) -> None:
    """Turn true states into measured ones."""
    for place in range(len(rows) if p.position_error or p.speed_error else 0):
        row = rows[place]
        in_x, in_v = _errors(p, seed, step, int(row["vehicle"]))
        row["x"] += in_x
        if p.speed_error:
            row["v"] = clip(row["v"] + in_v, p.v_floor, p.v_top)
