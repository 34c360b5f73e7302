"""The closed loop in one process, and the forms of it that are compiled."""

from collections.abc import Callable

from cav_controller.law.compilable import compilable
from cav_controller.law.model import Context, Decision, Parameters, Situation
from cav_controller.law.reference import Reference
from cav_controller.law.smooth_step import decide_smoothly_exactly
from cav_controller.law.step import decide_exactly

from ..inputs.traffic.arrivals import Table
from .admission import admit
from .fifo_round import fifo_round
from .fleet import Decide, Fleet
from .planned_round import planned_round
from .world import DEPARTED, Record, World, move, on_road, skip_idle_time

Round = Callable[[World, Fleet, Table, int, Decide], None]


@compilable
def run_steps(
    world: World, fleet: Fleet, rows: Table, steps: int, one_round: Round, decide: Decide
) -> int:
    """Run up to `steps` steps, while `rows` has room. Return how many rows were filled."""
    filled = 0
    for _ in range(steps):
        if world.counters[DEPARTED] == len(world.arrivals) or filled + len(world.cars) > len(rows):
            break
        skip_idle_time(world)
        admit(world)
        count = on_road(world)
        one_round(world, fleet, rows, filled, decide)
        move(world, rows, filled)
        filled += count
    return filled


@compilable
def plainly(
    p: Parameters, reference: Reference, now: Situation, context: Context, _: int, row: Record
) -> Decision:
    row["wish"] = context.wish
    return decide_exactly(p, reference, now, context)


@compilable
def smoothly(
    p: Parameters, reference: Reference, now: Situation, context: Context, _: int, row: Record
) -> Decision:
    row["wish"] = context.wish
    return decide_smoothly_exactly(p, reference, now, context)


@compilable
def run_fifo(world: World, fleet: Fleet, rows: Table, steps: int) -> int:
    return run_steps(world, fleet, rows, steps, fifo_round, plainly)


@compilable
def run_fifo_smoothly(world: World, fleet: Fleet, rows: Table, steps: int) -> int:
    return run_steps(world, fleet, rows, steps, fifo_round, smoothly)


@compilable
def run_planned(world: World, fleet: Fleet, rows: Table, steps: int) -> int:
    return run_steps(world, fleet, rows, steps, planned_round, smoothly)
