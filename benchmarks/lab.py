"""Cars in the MuJoCo lab: calibrate them, drive 200 merges, and then declare false bounds.

Usage: lab.py [MERGES]. It runs in real time, for about a quarter of an hour. Needs the lab extra.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import rclpy
import yaml
from nav_msgs.msg import Odometry

from merging_robots.track.file import LAB
from targets import TIMING, Column, Table, finish, higher, lower, requirement

ROBOTS = [sys.executable, "-m", "merging_sim", "robots"]
FALSE_BOUNDS = "limits.response_time=0 limits.emergency_brake=-6 noise.speed=0.03"
RUNS = Table(
    "The lab",
    {"bounds": Column("bounds")},
    {
        "merges": Column("merges", "d"),
        "flow": higher("flow (/h)", ",.0f", TIMING),
        "top_speed": Column("top speed (m/s)", ".2f"),
        "missed": Column("steps without a command", ".2%"),
        "contacts": lower("steps with contact", "d"),
        "least_margin": higher("least margin (m)", ".2f", TIMING),
        "widest_offset": lower("off the lane (m)", ".3f", TIMING),
        "named": lower("cars named by the monitor", "d"),
    },
    unchecked=["false"],
)


def calibrated(folder: Path) -> Path:
    """Write a track with the bounds of the green car, whose sensors are the poorest: no speed."""
    output = subprocess.check_output([*ROBOTS, "calibrate", "lab", "green", "--lab"], text=True)
    print(output)
    track, values = folder / "track.yaml", yaml.safe_load(LAB.read_text())
    for section, keys in yaml.safe_load(output).items():
        values[section] |= keys
    for car in values["cars"].values():  # The lab spreads them out, far enough for any bounds.
        del car["start"]
    track.write_text(yaml.safe_dump(values))
    return track


def kill_at_speed(domain: int, pid: int) -> None:
    speeds: list[float] = []
    rclpy.init(domain_id=domain)
    node = rclpy.create_node("speed_watcher")
    node.create_subscription(
        Odometry, "red/odom", lambda odom: speeds.append(odom.twist.twist.linear.x), 1
    )
    while len(speeds) < 1500 or speeds[-1] < 0.8:
        rclpy.spin_once(node)
    os.kill(pid, signal.SIGKILL)
    print(f"killed red's node at {speeds[-1]:.2f} m/s")
    rclpy.shutdown()


def drive(track: Path, out: Path, merges: int, *options: str) -> dict[str, Any]:
    command = [*ROBOTS, "lab", track, "--merges", str(merges), "--out", out, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr
        opening = run.stderr.readline() + run.stderr.readline()
        if not options:
            found = re.search(r"ROS_DOMAIN_ID=(\d+).*car_red (\d+)", opening, re.DOTALL)
            assert found, opening
            kill_at_speed(*map(int, found.groups()))
        sys.stdout.writelines(line for line in run.stderr if not line.startswith("t = "))
    summary, truth = (json.loads((out / name).read_text()) for name in ("summary.json", "lab.json"))
    missed = summary["missed_steps"] / summary["vehicle_steps"]
    named = len(summary["out_of_bounds"])
    return truth | {"flow": summary["flow"], "missed": missed, "named": named}


if __name__ == "__main__":
    wanted = int(sys.argv[1]) if sys.argv[1:] else 200
    with tempfile.TemporaryDirectory() as scratch:
        file = calibrated(Path(scratch))
        true = drive(file, Path(scratch, "true"), wanted)
        false = drive(file, Path(scratch, "false"), 6, "--set", FALSE_BOUNDS)
    RUNS.check([true | {"bounds": "calibrated"}, false | {"bounds": "false"}])
    is_safe = true["merges"] >= wanted and not true["contacts"] and true["least_margin"] >= 0
    requirement(f"{wanted} merges have no contact and no negative margin", is_safe)
    requirement("the monitor names no car under the calibrated bounds", not true["named"])
    requirement("the monitor names a car under the false bounds", false["named"] > 0)
    raise SystemExit(finish())
