"""Random ordinary networks with and without us, judged by SUMO's outputs. `onramp.py` runs it."""

import math
from collections import Counter
from functools import partial

from against_sumo import run_random_network
from merging_sim.pool import cores, process_pool
from onramp_cases import our_faults
from targets import Column, Table, requirement

FIRST_SEED = 4000  # Faults were looked for and mended on lower seeds.
_COUNTS = ("trips", "emergency_stops", "stranded", "collisions")

RULES = Table(
    "With and without us",
    {"run": Column("run")},
    {
        "trips": Column("vehicles", ",d"),
        "driven": Column("that we drove", ",d"),
        "emergency_stops": Column("emergency stops", ",d"),
        "stranded": Column("stranded", ",d"),
        "collisions": Column("collisions", ",d"),
    },
)
_run = partial(run_random_network, later_steps=math.inf)


def _audited(summary: dict) -> dict:
    """The summary also counts emergency stops of automated vehicles that SUMO was driving."""
    return our_faults(summary | {"our_emergency_stops": 0})


def rules(networks: int = 200) -> None:
    seeds, totals, faulty = range(FIRST_SEED, FIRST_SEED + networks), Counter[str](), 0
    _run(0)  # This compiles the engine for the workers.
    with process_pool(cores()) as pool:
        for seed, (faults, summary, counts) in zip(seeds, pool.map(_run, seeds), strict=True):
            totals.update(counts | {"our driven": summary["driven_vehicles"]})
            if found := faults | _audited(summary):
                faulty += 1
                print(f"onramp.py network {seed}: {found}"[:400], flush=True)
    RULES.check(
        [
            {"run": name} | {key: totals[f"{who} {key}"] for key in (*_COUNTS, "driven")}
            for who, name in (("plain", "plain SUMO"), ("our", "with us"))
        ]
    )
    requirement(f"on {networks} networks, nothing goes wrong through us", not faulty)


def network(seed: int = 0) -> None:
    faults, summary, counts = _run(seed)
    print(counts, faults, _audited(summary), sep="\n")
    requirement(f"on network {seed}, nothing goes wrong through us", not faults | _audited(summary))
