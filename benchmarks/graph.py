"""The ROS graph: lockstep speed, deadlines, step latency and memory. Needs the dev extra.

Usage: graph.py [lockstep_speed] [deadlines] [latency] [memory]
"""

import contextlib
import os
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

from cav_controller.ros.spinner import STOCK_VARIABLE
from latency import step_latency
from merging_sim.results.record import read_folder
from targets import finish, table, target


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
        seconds: dict[str, list[float]] = {"lean": [], "stock": []}
        for _ in range(3):
            for stock, times in zip(("", "1"), seconds.values(), strict=True):
                os.environ[STOCK_VARIABLE] = stock
                started = time.time()
                wait(start(folder, scenario, "--lockstep"))
                times.append(time.time() - started)
        duration = read_folder(Path(folder)).rows["t"][-1]
        ratios = {loop: duration / median(times) for loop, times in seconds.items()}
        rows.append(ratios | {"scenario": scenario, "duration": duration})
    del os.environ[STOCK_VARIABLE]
    columns = {
        "scenario": ("scenario", ""),
        "duration": ("traffic (s)", ".0f"),
        "lean": ("the lean loop", ".1f"),
        "stock": ("rclpy's executor", ".1f"),
    }
    table("Lockstep, whole command, in times real time", columns, rows)
    target("lockstep is 10 times real time", rows[0]["lean"] >= 10)


def processes_of(run: subprocess.Popen[str]) -> dict[str, psutil.Process]:
    assert run.stderr
    started = next(line for line in run.stderr if line.startswith("started:"))
    threading.Thread(target=run.stderr.read, daemon=True).start()  # or its pipe would fill
    return {name: psutil.Process(int(pid)) for name, pid in re.findall(r"(\w+) (\d+)", started)}


def crowded(folder: str, vehicles: int) -> dict[str, float]:
    """Short gaps, and a zone so long that all are on it at once, however slowly they get in."""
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
    rows = [crowded(folder, vehicles) for vehicles in (100, 200)]
    columns = {
        "vehicles": ("vehicles, at least", "d"),
        "held": ("for (s)", ".0f"),
        "most": ("at most", "d"),
        "missed": ("steps without a command", ".3%"),
        "violating": ("violating", "d"),
    }
    columns |= {
        name: (f"{name} (% of a core)", ".0f")
        for name in ("simulator", "coordinator", "controllers", "markers")
    }
    table("Deadlines at 10 Hz", columns, rows)
    target("100 vehicles miss under 0.1%", rows[0]["held"] >= 20 and rows[0]["missed"] < 0.001)


def latency(_: str) -> None:
    rows = []
    for vehicles in (12, 50):
        rounds = [
            {kind: step_latency(kind, vehicles) for kind in ("ours", "empty", "stock")}
            for _ in range(3)
        ]
        row = {kind: 1000 * median(one[kind] for one in rounds) for kind in rounds[0]}
        ratios = {"ratio": row["ours"] / row["empty"], "stock_ratio": row["ours"] / row["stock"]}
        rows.append(row | ratios | {"vehicles": vehicles})
    columns = {
        "vehicles": ("vehicles", "d"),
        "ours": ("step (ms)", ".1f"),
        "stock": ("empty, rclpy's executor (ms)", ".1f"),
        "stock_ratio": ("ratio", ".1f"),
        "empty": ("empty, our spin loop (ms)", ".1f"),
        "ratio": ("ratio", ".1f"),
    }
    table("Step latency", columns, rows)
    target("a step takes at most twice the empty callbacks", all(row["ratio"] <= 2 for row in rows))


def memory(folder: str) -> None:
    """A short road and a long step, since it is arrivals and departures that could leak."""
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
            samples.append([node.memory_info().rss / 2**20 for node in nodes.values()])
        except psutil.Error:
            break
        time.sleep(0.5)
    if run.wait():
        raise SystemExit("the long run failed")
    early, late = (samples[round(share * len(samples))] for share in (0.25, 0.95))
    rows = [{"name": n, "early": a, "late": b} for n, a, b in zip(nodes, early, late, strict=True)]
    columns = {
        "name": ("process", ""),
        "early": ("MB at 25% of the run", ".1f"),
        "late": ("at 95%", ".1f"),
    }
    table("Memory over 2,000 vehicles", columns, rows)
    target("memory grows by under 3%", sum(late) < 1.03 * sum(early))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (lockstep_speed, deadlines, latency, memory):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(scratch)
    raise SystemExit(finish())
