"""The ROS graph: lockstep speed, deadlines, step latency and memory. Needs the dev extra."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil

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
    whole = []
    for _ in range(5):
        started = time.time()
        wait(start(folder, "--lockstep"))
        whole.append(time.time() - started)
    duration = read_folder(Path(folder)).rows["t"][-1]
    ratio = duration / median(whole)
    print(f"\nlockstep: {duration:.0f} s of traffic in {median(whole):.1f} s, whole command")
    target(f"lockstep is 10 times real time ({ratio:.1f})", ratio >= 10)


def deadlines(folder: str) -> None:
    """A long zone and short gaps, to fill the road quickly."""
    dense = {"road__length": 900, "safety__reaction_time": 0.3, "safety__min_gap": 3}
    rates = {"traffic__main_rate": 4500, "traffic__ramp_rate": 4500, "traffic__entry": "braking"}
    wait(start(folder, traffic__vehicles=220, **dense, **rates))
    record = read_folder(Path(folder))
    present, summary = np.unique(record.rows["t"], return_counts=True)[1], record.summary
    share = summary["missed_steps"] / summary["vehicle_steps"]
    print(
        f"\nreal time: 50 or more for {np.sum(present >= 50) / 10:.0f} s, {present.max()} at most;"
        f" {summary['missed_steps']} of {summary['vehicle_steps']} steps without a command;"
        f" {summary['violating_vehicles']} violating"
    )
    target(
        f"50 vehicles at 10 Hz miss under 0.1% ({share:.3%})", present.max() >= 50 and share < 0.001
    )


def latency() -> None:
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
    assert run.stderr
    started = next(line for line in run.stderr if line.startswith("started:"))
    nodes = {name: psutil.Process(int(pid)) for name, pid in re.findall(r"(\w+) (\d+)", started)}
    samples = []
    while run.poll() is None:
        try:
            samples.append([node.memory_info().rss / 2**20 for node in nodes.values()])
        except psutil.Error:
            break
        time.sleep(0.5)
    wait(run)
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
        lockstep_speed(scratch)
        deadlines(scratch)
        latency()
        memory(scratch)
    raise SystemExit(finish())
