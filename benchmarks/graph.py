"""The ROS graph: lockstep speed, deadlines, step latency and memory. Needs the dev extra.

Usage: graph.py [lockstep_speed] [deadlines] [latency] [memory]
"""

import contextlib
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from merging_sim.stored.record import read_folder
from targets import TIMING, Column, Table, aim, finish, lower, requirement

LOCKSTEP = Table(
    "Lockstep speed, in times real time",
    {"scenario": Column("scenario")},
    {"speed": Column("times real time", ".1f")},
)
LATENCY = Table(
    "Step latency",
    {"vehicles": Column("vehicles", "d")},
    {
        "ours": Column("step (ms)", ".1f"),
        "empty": Column("empty (ms)", ".1f"),
        "ratio": lower("ratio", ".1f", TIMING),
    },
)
DEADLINES = Table(
    "Deadlines at 10 Hz, and each process's load in % of a core",
    {"vehicles": Column("vehicles aimed at", "d")},
    {
        "most": Column("at most", "d"),
        "held": Column("held for (s)", ".0f"),
        "missed": Column("steps without a command", ".3%"),
        "violating": lower("violating", "d"),
        **{p: Column(p, ".0f") for p in ("controllers", "simulator", "markers", "coordinator")},
    },
)
GROWTH = Table(
    "Memory of all processes",
    {"vehicles": Column("vehicles", ",d")},
    {
        "early": Column("at 25% of the run (MB)", ".0f"),
        "late": Column("at 95% (MB)", ".0f"),
        "ratio": lower("ratio", ".2f", tolerance=1.02),  # tight, since a leak grows slowly
    },
)


def start(folder: str, *options: str, **keys: object) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "merging_sim", "run", "--out", folder, "--overwrite", *options]
    for key, value in keys.items():
        command += ["--set", f"{key.replace('__', '.')}={value}"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def wait(run: subprocess.Popen[str]) -> None:
    _, errors = run.communicate()
    if run.returncode:
        raise SystemExit(errors)


def lockstep_speed(folder: str) -> None:
    rows = []
    for scenario in ("default", "bad_network"):
        times = []
        for _ in range(3):
            started = time.time()
            wait(start(folder, scenario, "--lockstep"))
            times.append(time.time() - started)
        duration = read_folder(Path(folder)).rows["t"][-1]
        rows.append({"scenario": scenario, "speed": duration / median(times)})
    LOCKSTEP.show(rows)


def processes_of(run: subprocess.Popen[str]) -> dict[str, psutil.Process]:
    assert run.stderr
    started = next(line for line in run.stderr if line.startswith("started:"))
    threading.Thread(target=run.stderr.read, daemon=True).start()  # or its pipe would fill
    return {name: psutil.Process(int(pid)) for name, pid in re.findall(r"(\w+) (\d+)", started)}


def load_test(folder: str, vehicles: int) -> dict[str, float]:
    """Run in real time with short gaps, on a zone so long that it holds all vehicles at once."""
    dense = {"road__length": 20 * vehicles, "road__downstream": 0, "safety__reaction_time": 0.1}
    dense |= {"safety__min_gap": 1, "control__alpha": 0.1, "traffic__speed": 25}
    rates = {f"traffic__{road}_rate": 8300 for road in ("main", "ramp")}
    run = start(folder, traffic__vehicles=vehicles + 10, traffic__entry="braking", **dense, **rates)
    nodes, samples = processes_of(run), []
    with contextlib.suppress(psutil.Error):
        while run.poll() is None:
            samples.append([node.cpu_percent() for node in nodes.values()])
            time.sleep(5)
    if run.wait():
        raise SystemExit(f"the run with {vehicles} vehicles failed")
    record = read_folder(Path(folder))
    present, summary = np.unique(record.rows["t"], return_counts=True)[1], record.summary
    return dict(zip(nodes, np.quantile(samples, 0.8, axis=0), strict=True)) | {
        "vehicles": vehicles,
        "held": np.sum(present >= vehicles) / 10,
        "most": present.max(),
        "missed": summary["missed_steps"] / summary["vehicle_steps"],
        "violating": summary["violating_vehicles"],
    }


def deadlines(folder: str) -> None:
    rows = [load_test(folder, vehicles) for vehicles in (100, 200)]
    DEADLINES.check(rows)
    requirement("no vehicle violates, at any load", not any(row["violating"] for row in rows))
    is_met = rows[0]["held"] >= 20 and rows[0]["missed"] < 0.001
    aim("with 100 vehicles for 20 s, under 0.1% of steps have no command", is_met)


def latency(_: str) -> None:
    from latency import step_latency  # needs the built messages

    rows = []
    for vehicles in (12, 50):
        rounds = [
            {kind: step_latency(kind, vehicles) for kind in ("ours", "empty")} for _ in range(3)
        ]
        row = {kind: 1000 * median(one[kind] for one in rounds) for kind in rounds[0]}
        rows.append(row | {"vehicles": vehicles, "ratio": row["ours"] / row["empty"]})
    LATENCY.check(rows)
    aim("a step takes at most twice the empty nodes' time", all(r["ratio"] <= 2 for r in rows))


def memory(folder: str) -> None:
    """Arrivals and departures are what could leak, so a short road and a long step will do."""
    short = {
        "road__length": 80,
        "road__downstream": 0,
        "control__dt": 0.25,
        "traffic__entry": "braking",
    }
    run = start(folder, "--lockstep", traffic__vehicles=2000, traffic__main_rate=1200, **short)
    nodes = processes_of(run)
    samples = []
    while run.poll() is None:
        try:
            samples.append(sum(node.memory_info().rss for node in nodes.values()) / 2**20)
        except psutil.Error:
            break
        time.sleep(0.5)
    if run.wait():
        raise SystemExit("the long run failed")
    early, late = (samples[round(share * len(samples))] for share in (0.25, 0.95))
    GROWTH.check([{"vehicles": 2000, "early": early, "late": late, "ratio": late / early}])
    aim("memory grows by under 3%", late < 1.03 * early)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (lockstep_speed, deadlines, latency, memory)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](scratch)
    raise SystemExit(finish())
