"""The guarantee among humans, on random motorways and junctions. `onramp.py` runs it."""

import math
from collections import deque
from concurrent.futures import Executor, Future
from itertools import count
from typing import Any

from cav_controller.config.errors import RunError
from merging_sim.pool import cores, process_pool
from onramp_cases import at_junctions, on_a_motorway, our_faults, run_case, unnamed
from targets import Column, Table, lower, requirement

Run = dict[str, Any]
WITHIN, BEYOND, JUNCTIONS = "as declared", "beyond their bounds", "as declared, at junctions"
_ONE_CASE = {WITHIN: "case", BEYOND: "beyond", JUNCTIONS: "junction"}  # the part that runs one
_LOCKED = 300  # s; by default SUMO teleports a vehicle that has stood for so long
_CAUSES = {"cut_in": "cut-in", "hand_over": "hand-over", "human": "human", "automated": "automated"}
_BEYOND_SHARE = 0.04  # as many of our vehicles again meet humans who break their bounds
_FAULTLESS = (
    "no short gap, collision or infeasible step is ours, and nothing locks up that flows in SUMO"
)
_HUMANS = {"humans": Column("humans brake")}

CASES = Table(
    "Random networks",
    _HUMANS,
    {
        "cases": Column("cases", ",d"),
        "real_time": Column("in real time", ",d"),
        "driven_vehicles": Column("vehicles that we drove", ",d"),
        "stops": Column("sudden stops", ",d"),
        "infeasible_steps_by_ours": lower("infeasible steps: ours", ",d"),
        "infeasible_steps": Column("all", ",d"),
        "emergency_steps": Column("steps with the emergency brake", ",d"),
        "locked": Column("cases that lock up", "d"),
        "locks_alone": Column("and do in plain SUMO too", "d"),
    },
)
SHORT_GAPS = Table(
    "Short gaps by cause",
    _HUMANS,
    {"short_gaps_by_ours": lower("short gaps: ours", ",d")}
    | {f"short_gaps_by_{key}": Column(name, ",d") for key, name in _CAUSES.items()},
)
COLLISIONS = Table(
    "Collisions by cause",
    _HUMANS,
    {
        "collisions_by_ours": lower("collisions: ours", ",d"),
        **{f"collisions_by_{key}": Column(name, ",d") for key, name in _CAUSES.items()},
        "collisions_among_humans": Column("among humans", ",d"),
        "sumo_collisions": Column("SUMO's count", ",d"),
        "sumo_collisions_with_ours": Column("of those, with one of ours", ",d"),
        "junction_collisions": Column("within a junction", ",d"),
    },
)


def _attempt(seed: int, kind: str) -> Run:
    site = at_junctions if kind == JUNCTIONS else on_a_motorway
    try:
        run = run_case(seed, kind == BEYOND, later_steps=math.inf, site=site)
        run["locked"] = run["locks_alone"] = run["longest_stop"] >= _LOCKED
        if run["locked"]:  # SUMO's drivers can fill a small ring until nobody moves.
            alone = run_case(seed, keys={"traffic.automated": 0}, later_steps=math.inf, site=site)
            run["locks_alone"] = alone["longest_stop"] >= _LOCKED
        return run
    except RunError as error:
        return {"seed": seed, "error": str(error)}


def _runs(pool: Executor, vehicles: float, kind: str) -> list[Run]:
    """Run the cases from seed 0 up, until we have driven so many vehicles."""
    runs, under_way, seeds = list[Run](), deque[Future[Run]](), count()
    while vehicles > 0:
        while len(under_way) < 4 * cores():
            under_way.append(pool.submit(_attempt, next(seeds), kind))
        runs.append(under_way.popleft().result())
        vehicles -= runs[-1].get("driven_vehicles") or 1
        if faults := _faults(runs[-1], kind):
            print(f"onramp.py {_ONE_CASE[kind]} {runs[-1]['seed']}: {faults}", flush=True)
    for future in under_way:
        future.cancel()
    return runs


def _faults(run: Run, kind: str) -> Run:
    if "error" in run:
        return {"error": run["error"]}
    if kind != BEYOND and run["locked"] and not run["locks_alone"]:
        return our_faults(run) | {"longest_stop": run["longest_stop"]}
    return our_faults(run) | (
        {"not named": unnamed(run)} if kind == BEYOND and unnamed(run) else {}
    )


def _totals(humans: str, runs: list[Run]) -> Run:
    runs = [run | {"cases": 1, "stops": len(run["stopped"])} for run in runs if "error" not in run]
    keys = (key for table in (CASES, SHORT_GAPS, COLLISIONS) for key in table.figures)
    return {"humans": humans} | {key: sum(run[key] for run in runs) for key in keys}


def _are_faultless(vehicles: dict[str, float]) -> dict[str, bool]:
    """Drive so many vehicles in each kind of case, and print the tables."""
    with process_pool(cores()) as pool:
        runs = {kind: _runs(pool, least, kind) for kind, least in vehicles.items()}
    rows = [_totals(kind, own) for kind, own in runs.items()]
    for table in (CASES, SHORT_GAPS, COLLISIONS):
        table.check(rows)
    return {
        kind: row["stops"] > 0 and not any(_faults(run, kind) for run in own)
        for row, (kind, own) in zip(rows, runs.items(), strict=True)
    }


def safety(vehicles: int = 200_000) -> None:
    holds = _are_faultless({WITHIN: vehicles, BEYOND: vehicles * _BEYOND_SHARE})
    requirement(_FAULTLESS, holds[WITHIN])
    requirement(
        "the audit names each human that brakes beyond its bounds, and blames none of ours",
        holds[BEYOND],
    )


def junctions(vehicles: int = 100_000) -> None:
    requirement(f"at junctions, {_FAULTLESS}", _are_faultless({JUNCTIONS: vehicles})[JUNCTIONS])


def case(seed: int = 0, kind: str = WITHIN) -> None:
    """Run one case, and print its summary."""
    run = _attempt(seed, kind)
    print("\n".join(f"{key}: {value}" for key, value in run.items() if value))
    requirement(f"case {seed} has no fault of ours or of the audit", not _faults(run, kind))


def beyond(seed: int = 0) -> None:
    case(seed, BEYOND)


def junction(seed: int = 0) -> None:
    case(seed, JUNCTIONS)
