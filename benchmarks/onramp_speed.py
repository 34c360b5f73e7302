"""The time and memory of `cavmerge sim` beside plain SUMO. `onramp.py` runs it."""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import sumo_sites
from commands import ROOT, timed
from corridors import motorway_of
from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.built_ramp import built_options
from merging_sim.simulation import run_trial
from targets import MEMORY, TIMING, Column, Table, aim, lower, requirement

PLAIN = "sumo"
_FLAGS = {"cavmerge sim": (), "cavmerge sim --no-steps": ("--no-steps",)}
_KEYS = {"traffic.automated": 1, "control.solver": "exact"}
_SHORT_HOURS, _MOST_RATIO, _AIM = 0.25, 5, 3
_AN_HOUR = {"corridor": 4600, "junction": 850, "roundabout": 1400}  # vehicles
_LARGER = 10  # times the lanes and the vehicles of the smaller network
# On Linux a child inherits its parent's peak memory, so a small process starts SUMO.
_PROBE = (
    "import os, sys, time; started = time.perf_counter();"
    " _, code, use = os.wait4(os.spawnv(1, sys.argv[1], sys.argv[1:]), 0);"
    " print(time.perf_counter() - started, use.ru_maxrss); sys.exit(bool(code))"
)

SPEED = Table(
    "Beside plain SUMO",
    {
        "scenario": Column("scenario"),
        "hours": Column("hours of traffic", "g"),
        "name": Column("command"),
    },
    {
        "seconds": Column("seconds", ".1f"),
        "ratio": lower("times SUMO's", ".1f", TIMING),
        "memory": lower("peak MB", ".0f", MEMORY),
    },
    unchecked=[PLAIN],
)


def _plain_sumo(options: dict[str, object]) -> dict[str, float]:
    sumo = [sumo_sites.program("sumo"), *(f"--{name}={value}" for name, value in options.items())]
    printed = subprocess.check_output([sys.executable, "-S", "-c", _PROBE, *sumo], text=True)
    seconds, kilobytes = map(float, printed.split()[-2:])
    return {"seconds": seconds, "memory": kilobytes / 1024}


def _rows(folder: Path, scenario: str, hours: float) -> list[dict]:
    vehicles = round(hours * _AN_HOUR[scenario])
    trial = Trial(load_scenario(scenario, _KEYS | {"traffic.vehicles": vehicles}))
    options = built_options(trial, folder, [])
    sim = "sim", scenario, "--set", "traffic.automated=1", "--out", folder / "run"
    sim += "--set", f"traffic.vehicles={vehicles}"
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in (PLAIN, *_FLAGS)}
    for _ in range(3):  # They take turns, so that a busy spell of the machine slows all alike.
        runs[PLAIN].append(_plain_sumo(options))
        for name, flags in _FLAGS.items():
            runs[name].append(timed(ROOT, *sim, "--overwrite", *flags))
    rows = [
        {"scenario": scenario, "hours": hours, "name": name}
        | {key: median(run[key] for run in own) for key in own[0]}
        for name, own in runs.items()
    ]
    return [row | {"ratio": row["seconds"] / rows[0]["seconds"]} for row in rows]


def _seconds_a_step(folder: Path, sections: int) -> float:
    """Return the time for each vehicle-step on a motorway of so many weaves and on-ramps."""
    road = motorway_of(*("weave", "exit", "ramp") * sections, lanes=3)
    ends = zip(road.entries, [*road.exits, f"m{road.count - 1}"], strict=False)
    demand = "".join(road.flow(start, end, 1200, 240) for start, end in ends)
    trial = Trial(load_scenario(road.written(folder, euler=False, demand=demand), _KEYS))
    times = []
    for _ in range(3):
        started = time.perf_counter()
        steps = run_trial(trial, later_steps=math.inf)["vehicle_steps"]
        times.append((time.perf_counter() - started) / steps)
    return median(times)


def speed(hours: float = 1) -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_seconds_a_step(Path(folder, f"{n}"), n) for n in (3, 3 * _LARGER))
        short, long = (_rows(Path(folder), "corridor", length) for length in (_SHORT_HOURS, hours))
    SPEED.check(short + long)
    for row in long[1:]:
        taken = f"{row['name']} takes at most {{}} times SUMO's time on {hours:g} h"
        requirement(taken.format(_MOST_RATIO), row["ratio"] <= _MOST_RATIO)
        aim(taken.format(_AIM), row["ratio"] <= _AIM)
    requirement(
        f"on {_LARGER} times the network, a vehicle-step takes {large / small:.2f} times as long",
        large <= TIMING * small,
    )
    for before, after in zip(short[1:], long[1:], strict=True):
        requirement(
            f"the memory of {after['name']} does not grow with the run's length",
            after["memory"] <= MEMORY * before["memory"],
        )


def point_speed(hours: float = 1) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row for one in ("junction", "roundabout") for row in _rows(Path(folder), one, hours)
        ]
    SPEED.check(rows)
    requirement(
        f"the junction and the roundabout take at most {_MOST_RATIO} times SUMO's time",
        all(row["ratio"] <= _MOST_RATIO for row in rows),
    )
