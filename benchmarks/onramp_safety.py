"""The guarantee among humans, on random motorways, drivers and link faults. `onramp.py` runs it."""

import math
from collections import deque
from concurrent.futures import Executor, Future
from itertools import count
from typing import Any

from cav_controller.config.errors import RunError
from merging_sim.pool import cores, process_pool
from onramp_cases import our_faults, run_case, unnamed
from targets import Column, Table, lower, requirement

Run = dict[str, Any]
WITHIN, BEYOND = "as declared", "beyond their bounds"
_CAUSES = {"cut_in": "cut-in", "hand_over": "hand-over", "human": "human", "automated": "automated"}
_BEYOND_SHARE = 0.04  # as many of our vehicles again meet humans who break their bounds
_HUMANS = {"humans": Column("humans brake")}

CASES = Table(
    "Random motorways",
    _HUMANS,
    {
        "cases": Column("cases", ",d"),
        "real_time": Column("in real time", ",d"),
        "driven_vehicles": Column("vehicles that we drove", ",d"),
        "stops": Column("sudden stops", ",d"),
        "infeasible_steps_by_ours": lower("infeasible steps: ours", ",d"),
        "infeasible_steps": Column("all", ",d"),
        "emergency_steps": Column("steps with the emergency brake", ",d"),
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
    },
)


def _attempt(seed: int, is_beyond: bool) -> Run:
    try:
        return run_case(seed, is_beyond, later_steps=math.inf)
    except RunError as error:
        return {"seed": seed, "error": str(error)}


def _runs(pool: Executor, vehicles: float, is_beyond: bool) -> list[Run]:
    """Run the cases from seed 0 up, until we have driven so many vehicles."""
    runs, under_way, seeds = list[Run](), deque[Future[Run]](), count()
    while vehicles > 0:
        while len(under_way) < 4 * cores():
            under_way.append(pool.submit(_attempt, next(seeds), is_beyond))
        runs.append(under_way.popleft().result())
        vehicles -= runs[-1].get("driven_vehicles") or 1
        if faults := _faults(runs[-1], is_beyond):
            again = f"onramp.py {'beyond' if is_beyond else 'case'} {runs[-1]['seed']}"
            print(f"{again}: {faults}", flush=True)
    for future in under_way:
        future.cancel()
    return runs


def _faults(run: Run, is_beyond: bool) -> Run:
    if "error" in run:
        return {"error": run["error"]}
    return our_faults(run) | ({"not named": unnamed(run)} if is_beyond and unnamed(run) else {})


def _totals(humans: str, runs: list[Run]) -> Run:
    runs = [run | {"cases": 1, "stops": len(run["stopped"])} for run in runs if "error" not in run]
    keys = (key for table in (CASES, SHORT_GAPS, COLLISIONS) for key in table.figures)
    return {"humans": humans} | {key: sum(run[key] for run in runs) for key in keys}


def safety(vehicles: int = 200_000) -> None:
    with process_pool(cores()) as pool:
        within, breaking = _runs(pool, vehicles, False), _runs(pool, vehicles * _BEYOND_SHARE, True)
    rows = [_totals(WITHIN, within), _totals(BEYOND, breaking)]
    for table in (CASES, SHORT_GAPS, COLLISIONS):
        table.check(rows)
    driven = rows[0]["driven_vehicles"]
    requirement(
        f"in {driven:,} vehicles, no short gap, collision or infeasible step is ours",
        driven >= vehicles and not any(_faults(run, False) for run in within),
    )
    requirement(
        "the audit names each human that brakes beyond its bounds, and blames none of ours",
        rows[1]["stops"] > 0 and not any(_faults(run, True) for run in breaking),
    )


def case(seed: int = 0, is_beyond: bool = False) -> None:
    """Run one case, and print its summary."""
    run = _attempt(seed, is_beyond)
    print("\n".join(f"{key}: {value}" for key, value in run.items() if value))
    requirement(f"case {seed} has no fault of ours or of the audit", not _faults(run, is_beyond))


def beyond(seed: int = 0) -> None:
    case(seed, is_beyond=True)
