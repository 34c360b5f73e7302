"""The closed loop in one process, as plain Python or compiled."""

import functools
from collections.abc import Sequence

from cav_controller.config.sections import Network, Noise
from cav_controller.controller import Constraint, new_solver, with_constraints
from cav_controller.law.compilable import compilable
from cav_controller.law.model import Features, Law, Parameters
from cav_controller.law.qp import solve_exactly
from cav_controller.law.vehicle import Policy
from cav_controller.user_code.policy import PATIENCE, UserCode

from ..inputs.scenario import Scenario
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from ..results.tables import STEP_ROW
from .admission import admit
from .compiler import Kernel
from .exact_plant import ExactPlant
from .fleet import Fleet, new_fleet
from .plant import DEPARTED, Plant, PlantState, on_road
from .round import control_round
from .world import World, measure, move, skip_idle_time


@compilable
def _round(p: Parameters, state: PlantState, fleet: Fleet, rows: Table) -> None:
    control_round(p, state, fleet, rows, 0, None, solve_exactly)


@compilable
def _must_pause(state: PlantState, vehicles: int, free_rows: int) -> bool:
    """Say whether all `vehicles` have left, or another step might not fit into the rows."""
    return bool(state.counters[DEPARTED] == vehicles or free_rows < len(state.lineup))


@compilable
def _exact_loop(world: World, fleet: Fleet, rows: Table, steps: int) -> int:
    """`Engine.advance` for the exact plant, whose part is compiled too."""
    state, filled = world.state, 0
    for _ in range(steps):
        if _must_pause(state, len(world.arrivals), len(rows) - filled):
            break
        skip_idle_time(world)
        admit(world)
        measure(world)
        count = on_road(state)
        control_round(world.p, state, fleet, rows, filled, None, solve_exactly)
        move(world, rows, filled)
        filled += count
    return filled


@functools.cache
def _kernel(law: Law, uses: Features, is_exact: bool) -> Kernel:
    fixed = {"law": law, "uses": uses}
    load_steps = 5_000 if uses.jerk_limit else 10_000  # A smooth ride is slower in plain Python.
    return Kernel("engine", _exact_loop if is_exact else _round, load_steps, 100_000, fixed)


def _is_textbook(scenario: Scenario) -> bool:
    """Say whether the scenario has no approach, and a perfect network, sensors and actuators."""
    is_exact = (scenario.network, scenario.noise) == (Network(), Noise())
    return is_exact and scenario.plant.is_ideal and not scenario.road.approach


class Controllers:
    """What every engine has: the law's parameters, a solver, and each vehicle's own user code.

    `features` are those of `Features` that the engine decides on.
    """

    _kernel: Kernel

    def __init__(
        self,
        trial: Trial,
        code: UserCode | None,
        constraints: Sequence[Constraint],
        **features: bool,
    ) -> None:
        p, self._code, self._constraints = trial.settings.parameters, code, constraints
        features = {"policy": bool(code), "outside_plant": False} | features
        self._p = p._replace(uses=p.uses._replace(**features))
        self._solve = new_solver(trial.scenario.control.solver)
        self._policies: dict[int, Policy | None] = {}
        self._is_compilable = self._solve is solve_exactly and not (code or constraints)

    def compiling_pays(self, work: float) -> bool:
        """Say whether compiled code would be the first to finish so many vehicle-steps."""
        return self._is_compilable and self._kernel.pays(work)

    def _policy_of(self, vehicle: int, road: int) -> Policy | None:
        if vehicle not in self._policies:
            code = self._code
            own = code.for_vehicle(self._p, int(vehicle), int(road), PATIENCE) if code else None
            self._policies[vehicle] = with_constraints(self._p, self._constraints, own)
        return self._policies[vehicle]

    def _keep_policies_of(self, present: list[int]) -> None:
        self._policies = {one: self._policies[one] for one in present if one in self._policies}


class Engine(Controllers):
    """Drives the vehicles of `plant`.

    With `real_time`, commands are decided ahead and are under way for `plant.latency`, as in the
    graph. With `has_agent`, the wish in a vehicle's memory drives that vehicle.
    """

    row_type = STEP_ROW

    def __init__(
        self,
        trial: Trial,
        plant: Plant,
        code: UserCode | None = None,
        constraints: Sequence[Constraint] = (),
        real_time: bool = False,
        has_agent: bool = False,
    ) -> None:
        # Each variant is compiled apart, so two features that cost little share one switch.
        is_general = not _is_textbook(trial.scenario)
        features = {"disturbances": is_general, "approach": is_general, "link": real_time}
        super().__init__(trial, code, constraints, policy=has_agent or bool(code), **features)
        self._plant = plant
        self.fleet = new_fleet(self._p, plant, trial.faults, trial.scenario.plant.latency)
        self._world = plant.world._replace(p=self._p) if type(plant) is ExactPlant else None
        self._kernel = _kernel(self._p.law, self._p.uses, self._world is not None)

    def advance(self, rows: Table, steps: int, is_compiled: bool) -> int:
        """Run up to `steps` steps, while `rows` has room. Return how many rows were filled."""
        if is_compiled and self._world:
            return int(self._kernel.compiled()(self._world, self.fleet, rows, steps))
        plant, state, filled = self._plant, self._plant.state, 0
        for _ in range(steps):
            if _must_pause(state, len(plant.arrivals), len(rows) - filled):
                break
            plant.skip_idle_time()
            plant.begin_step()
            batch = rows[filled : filled + on_road(state)]
            if is_compiled:
                self._kernel.compiled()(self._p, state, self.fleet, batch)
            else:
                control_round(self._p, state, self.fleet, batch, 0, self._policy_of, self._solve)
            plant.move(batch)
            filled += len(batch)
        self._keep_policies_of(state.vehicles["vehicle"][state.lineup[: on_road(state)]].tolist())
        return filled
