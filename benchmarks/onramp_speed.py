"""The time and memory of `cavmerge sim` beside plain SUMO, on one scenario. `onramp.py` runs it."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import sumo_sites
from commands import ROOT, timed
from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.simulation import run_trial
from targets import MEMORY, TIMING, Column, Table, lower, requirement

PLAIN = "sumo -c"
_FLAGS = {"cavmerge sim": (), "cavmerge sim --no-steps": ("--no-steps",)}
_SHARE, _SHORT_HOURS, _MOST_RATIO = 0.3, 0.25, 5
# On Linux a child inherits its parent's peak memory, so a small process starts SUMO.
_PROBE = (
    "import os, sys, time; started = time.perf_counter();"
    " _, code, use = os.wait4(os.spawnv(1, sys.argv[1], sys.argv[1:]), 0);"
    " print(time.perf_counter() - started, use.ru_maxrss); sys.exit(bool(code))"
)

SPEED = Table(
    "Beside plain SUMO",
    {"hours": Column("hours of traffic", "g"), "name": Column("command")},
    {
        "seconds": Column("seconds", ".1f"),
        "ratio": lower("times SUMO's", ".1f", TIMING),
        "memory": lower("peak MB", ".0f", MEMORY),
    },
    unchecked=[PLAIN],
)


def _network(folder: Path, hours: float) -> Path:
    """Write a site and a demand like those of the shipped scenario."""
    both = 'sigma="0.5" tau="1.2" decel="4.5" speedFactor="normc(0.94,0.04,0.88,1)"'
    types = (
        f'<vTypeDistribution id="mix"><vType id="car" {both} accel="2" probability="0.9"/>'
        f'<vType id="truck" vClass="truck" {both} accel="1" length="16" maxSpeed="24"'
        ' probability="0.1"/></vTypeDistribution>'
    )
    demand = sumo_sites.flows(2400, 600, 3600 * hours, "mix")
    return sumo_sites.on_ramp(folder, before=900, euler=False, types=types, demand=demand)


def _plain_sumo(network: Path) -> dict[str, float]:
    sumo = [sumo_sites.program("sumo"), "-c", str(network), "--no-step-log", "--no-warnings"]
    printed = subprocess.check_output([sys.executable, "-S", "-c", _PROBE, *sumo], text=True)
    seconds, kilobytes = map(float, printed.split()[-2:])
    return {"seconds": seconds, "memory": kilobytes / 1024}


def _rows(folder: Path, hours: float) -> list[dict]:
    network = _network(folder / f"{hours}", hours)
    scenario = load_scenario(network, {"traffic.automated": _SHARE, "control.solver": "exact"})
    if hours == _SHORT_HOURS:
        run_trial(Trial(scenario), later_steps=math.inf)  # This compiles.
    sim = "sim", network, "--set", f"traffic.automated={_SHARE}", "--out", folder / "run"
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in (PLAIN, *_FLAGS)}
    for _ in range(3):  # They take turns, so that a busy spell of the machine slows all alike.
        runs[PLAIN].append(_plain_sumo(network))
        for name, flags in _FLAGS.items():
            runs[name].append(timed(ROOT, *sim, "--overwrite", *flags))
    rows = [
        {"hours": hours, "name": name} | {key: median(run[key] for run in own) for key in own[0]}
        for name, own in runs.items()
    ]
    return [row | {"ratio": row["seconds"] / rows[0]["seconds"]} for row in rows]


def speed(hours: float = 3) -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = (_rows(Path(folder), length) for length in (_SHORT_HOURS, hours))
    SPEED.check(short + long)
    for row in (*short[1:], *long[1:]):
        requirement(
            f"{row['name']} takes at most {_MOST_RATIO} times SUMO's time on {row['hours']:g} h",
            row["ratio"] <= _MOST_RATIO,
        )
    for before, after in zip(short[1:], long[1:], strict=True):
        requirement(
            f"the memory of {after['name']} does not grow with the run's length",
            after["memory"] <= MEMORY * before["memory"],
        )
