"""The CPU time of `simulate`, beside that of the first release. Run it in a git clone.

Usage: releases.py [ROUNDS]
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from commands import RELEASE, ROOT
from targets import Column, Table, aim, finish, lower, requirement

ROUNDS, VEHICLES, AIM = 3, 10_000, 1.15
# The first release has no `auto` entry. Under `paper`, both admit each vehicle at the same time.
TOLERANCE = 1.25  # The CPU times of two releases vary less than other ratios of times.
CERTIFIED = {"control.law": "certified", "traffic.entry": "paper", "traffic.vehicles": VEHICLES}
PLANNED = {"control.law": "planned", "traffic.vehicles": VEHICLES}
# This runs under both releases, so it may use only their public API.
PROGRAM = """
import json, sys, time
from merging_sim import load_scenario, simulate

scenario, seconds = load_scenario(overrides=json.loads(sys.argv[1])), []
for _ in range(int(sys.argv[2])):
    started = time.process_time()
    summary = simulate(scenario)
    seconds.append(time.process_time() - started)
source = sys.modules["merging_sim"].__file__
print(json.dumps({"seconds": seconds, "steps": summary["vehicle_steps"], "source": source}))
"""
CALLS = Table(
    "Beside the first release",
    {"call": Column("call of `simulate`")},
    {
        "now": Column("CPU time (s)", ".2f"),
        "then": Column(f"{RELEASE}, `certified` (s)", ".2f"),
        "ratio": lower("ratio", ".2f", TOLERANCE),
    },
)


def timed_calls(tree: Path, keys: dict[str, Any], calls: int) -> dict[str, Any]:
    """Call the `simulate` of this source tree in a new process, with an empty compile cache."""
    sources = os.pathsep.join(map(str, (tree / "src").iterdir()))
    command = [sys.executable, "-c", PROGRAM, json.dumps(keys), str(calls)]
    with tempfile.TemporaryDirectory() as cache:
        # Our cache goes by XDG_CACHE_HOME, but the first release's goes by NUMBA_CACHE_DIR.
        variables = {"PYTHONPATH": sources, "XDG_CACHE_HOME": cache, "NUMBA_CACHE_DIR": cache}
        variables["CAVMERGE_CHECKOUT"] = ""  # A clone would keep its cache in its own folder.
        result = json.loads(subprocess.check_output(command, env=os.environ | variables, cwd=cache))
        if not any(Path(cache).rglob("*.nbc")):
            raise SystemExit(f"{tree} compiled nothing into the empty cache")
    if not Path(result["source"]).is_relative_to(tree):
        raise SystemExit(f"{result['source']} was imported in place of the code in {tree}")
    return result


def beside_release(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "src"])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        cases = (Path(release), CERTIFIED, 2), (ROOT, CERTIFIED, 2), (ROOT, PLANNED, 1)
        # The cases take turns, so that a busy moment on the machine slows all alike.
        results = [[timed_calls(*case) for case in cases] for _ in range(rounds)]
    then, now, planned = zip(*results, strict=True)

    def compared(name: str, runs: tuple[dict[str, Any], ...], call: int) -> dict[str, Any]:
        new, old = (median(run["seconds"][call] for run in side) for side in (runs, then))
        return {"call": name, "now": new, "then": old, "ratio": new / old}

    rows = [
        compared("the first, `certified`", now, 0),
        compared("a later one, `certified`", now, 1),
        compared("the first, `planned`", planned, 0),
    ]
    CALLS.check(rows)
    steps = {run["steps"] for run in (*then, *now)}
    requirement(f"both releases make the same number of vehicle-steps: {steps}", len(steps) == 1)
    for row in rows[:2]:
        aim(f"{row['call']}: at most {AIM} times the time of {RELEASE}", row["ratio"] <= AIM)


if __name__ == "__main__":
    beside_release(int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
    raise SystemExit(finish())
