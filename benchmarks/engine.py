"""The speed of the in-process engine, beside that of SUMO. Needs the sumo extra."""

import os
import time
from collections.abc import Callable
from functools import partial
from statistics import median

from merging_sim import load_scenario
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.simulation import run_trial
from targets import TIMING, Column, Table, aim, finish, higher

ROUNDS, VEHICLES = 7, 5000
LEAST_RATIO = {"certified": 10, "fg_ocbf": 20, "planned": 5}  # the aims, in times SUMO
SPEED = Table(
    "Beside SUMO",
    {"demand": Column("demand (/h)", ",d"), "name": Column("engine")},
    {
        "rate": Column("million vehicle-steps/s", ".2f"),
        "ratio": higher("times SUMO", ".1f", TIMING),
    },
    unchecked=["SUMO"],
)


def trial_for(law: str, demand: int, entry: str) -> Trial:
    rates = {"traffic.main_rate": demand / 2, "traffic.ramp_rate": demand / 2}
    rest = {"control.law": law, "traffic.vehicles": VEHICLES}
    rest["traffic.entry"] = "auto" if law == "planned" else entry
    return Trial(load_scenario(overrides=rates | rest))


def our_rate(trial: Trial) -> float:
    started = time.perf_counter()
    steps = sum(run_trial(trial)["vehicle_steps"] for _ in range(5))
    return float(steps / (time.perf_counter() - started))


def sumo_rate(trial: Trial) -> Callable[[], float]:
    """Return a function that measures SUMO's vehicle-steps a second.

    Counting would slow SUMO down, so the steps are counted here, in a run that is not timed.
    """
    import libsumo

    from merging_sim.baseline.sumo_drivers import SumoDriver, start_drivers

    rival = SumoDriver("Krauss", "zipper", trial.scenario.limits.u_max)
    start_drivers(trial, rival)
    steps = 0
    while libsumo.simulation.getMinExpectedNumber():
        libsumo.simulationStep()
        steps += libsumo.vehicle.getIDCount()
    end = libsumo.simulation.getTime()
    libsumo.close()

    def rate() -> float:
        start_drivers(trial, rival)
        started = time.perf_counter()
        libsumo.simulationStep(end)
        elapsed = time.perf_counter() - started
        libsumo.close()
        return steps / elapsed

    return rate


def beside_sumo() -> None:
    require("sumo")
    cores, rows = os.sched_getaffinity(0), []
    os.sched_setaffinity(0, {min(cores)})
    for law in LEAST_RATIO:
        run_trial(trial_for(law, 800, "auto"))  # This compiles.
    for demand, entry in ((800, "paper"), (1400, "braking")):
        timers = {"SUMO": sumo_rate(trial_for("certified", demand, entry))}
        timers |= {law: partial(our_rate, trial_for(law, demand, entry)) for law in LEAST_RATIO}
        # The engines take turns, so that a busy moment on the machine slows all alike.
        rounds = [{name: timer() for name, timer in timers.items()} for _ in range(ROUNDS)]
        for name in timers:
            rate = median(r[name] for r in rounds)
            ratio = median(r[name] / r["SUMO"] for r in rounds)
            rows.append({"demand": demand, "name": name, "rate": rate / 1e6, "ratio": ratio})
    os.sched_setaffinity(0, cores)
    SPEED.check(rows)
    for row in rows:
        if least := LEAST_RATIO.get(row["name"]):
            aim(f"{row['name']} at {row['demand']}/h is {least} times SUMO", row["ratio"] >= least)


if __name__ == "__main__":
    beside_sumo()
    raise SystemExit(finish())
