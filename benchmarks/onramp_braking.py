"""What the emergency margin costs in ordinary traffic. `onramp.py` runs it.

Each run is paired with one in which the controllers are told of no `emergencyDecel`.
"""

import math
from itertools import product

import numpy as np
from scipy import stats

from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import run_trial
from targets import Column, Table, requirement

FIRST_SEED, STEPS, SHARES = 301, (0.2, 1.0), (0.3, 1.0)
RAMPS = (1, 1200, 500, 0), (1, 1500, 600, 0), (2, 2400, 600, 0.1), (2, 3000, 800, 0.1)
_RAMP_KEYS = "road.lanes", "traffic.main_rate", "traffic.ramp_rate", "traffic.trucks"
_FIGURES = ("mean_trip_cost", "flow", "hard_braking_share", "emergency_steps", "driven_vehicles")

COSTS = Table(
    "The cost of the emergency margin",
    {"dt": Column("step (s)", "g")},
    {
        "cost": Column("trip cost", "+.1%"),
        "cost_ci": Column("± of cost", ".1%"),
        "flow": Column("flow", "+.1%"),
        "flow_ci": Column("± of flow", ".1%"),
        "hard": Column("vehicles that brake hard", "+.1%"),
        "hard_ci": Column("± of those", ".1%"),
        "steps": Column("steps with the emergency brake", ",.0f"),
        "driven": Column("vehicles that we drove", ",.0f"),
    },
)


class _Unaware(NetworkPlant):
    def begin_step(self) -> np.ndarray:
        self.register.table["emergency_decel"] = 0.0
        return super().begin_step()


def _pair(case: tuple[float, tuple[float, ...], float, int]) -> list[list[float]]:
    dt, kind, share, seed = case
    keys = {"control.dt": dt, "traffic.automated": share, "traffic.seed": seed}
    keys |= dict(zip(_RAMP_KEYS, kind, strict=True))
    trial = surveyed(Trial(load_scenario("onramp", keys | {"control.solver": "exact"})))
    runs = (
        run_trial(trial, later_steps=math.inf, plant=one(trial, None))
        for one in (NetworkPlant, _Unaware)
    )
    return [[run[name] for name in _FIGURES] for run in runs]


def _mean_and_interval(name: str, by_seed: np.ndarray) -> dict[str, float]:
    half = stats.t.ppf(0.975, len(by_seed) - 1) * stats.sem(by_seed)
    return {name: by_seed.mean(), f"{name}_ci": half}


def last_resort(seeds: int = 10) -> None:
    rows, numbers = [], range(FIRST_SEED, FIRST_SEED + seeds)
    with process_pool(cores()) as pool:
        for dt in STEPS:
            pairs = np.array(list(pool.map(_pair, product([dt], RAMPS, SHARES, numbers))))
            aware, unaware = pairs.reshape(-1, seeds, 2, len(_FIGURES)).transpose(2, 3, 0, 1)
            cost, flow = (aware[:2] / unaware[:2] - 1).mean(axis=1)
            row = {"dt": dt, "steps": aware[3].sum(), "driven": aware[4].sum()}
            row |= _mean_and_interval("cost", cost) | _mean_and_interval("flow", flow)
            rows.append(row | _mean_and_interval("hard", (aware[2] - unaware[2]).mean(axis=0)))
    COSTS.check(rows)
    requirement(
        "the emergency margin changes neither cost nor flow for the worse by 1% beyond chance",
        all(
            max(row["cost"] - row["cost_ci"], -row["flow"] - row["flow_ci"]) < 0.01 for row in rows
        ),
    )
