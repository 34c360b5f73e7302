"""Whole commands, as users wait for them, beside the first release. Run it in a git clone.

Usage: commands.py [set_up] [tables] [bags [FOLDER]]
FOLDER keeps the recorded bags, which take a quarter of an hour to make, for the next time.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from targets import finish, table, target

ROOT = Path(__file__).parents[1]
RELEASE = "48bfc55"
COLUMNS = {"name": ("command", ""), "seconds": ("seconds", ".1f"), "memory": ("peak MB", ".0f")}
# What a new user's shell does not have.
OURS = re.compile(r"PYTHON|LD_LIBRARY_PATH|AMENT_|CMAKE_|COLCON_|CAVMERGE_|_ROS_")


def timed(clone: Path, *arguments: object, **variables: str) -> dict[str, float]:
    """Run the whole command, and return its seconds and peak memory."""
    # Linux carries a process's peak memory over into its children, so a small one goes between.
    probe = (
        "import os, sys; _, code, use = os.wait4(os.spawnv(1, sys.argv[1], sys.argv[1:]), 0);"
        " print(use.ru_maxrss); sys.exit(bool(code))"
    )
    python = os.environ["CAVMERGE_PYTHON"]
    command = [python, "-S", "-c", probe, python, *map(str, (clone / "cavmerge", *arguments))]
    environment = {name: value for name, value in os.environ.items() if not OURS.match(name)}
    started = time.perf_counter()
    result = subprocess.run(
        command, env=environment | variables, capture_output=True, text=True, check=False
    )
    if result.returncode:
        raise SystemExit(result.stdout + result.stderr)
    return {
        "seconds": time.perf_counter() - started,
        "memory": int(result.stdout.split()[-1]) / 1024,
    }


def cloned(folder: Path, commit: str) -> Path:
    if not (clone := folder / commit).exists():
        subprocess.run(["git", "clone", "-q", ROOT, clone], check=True)
        subprocess.run(["git", "-C", clone, "checkout", "-q", commit], check=True)
    return clone


def show(title: str, runs: dict[str, dict[str, float]]) -> None:
    table(title, COLUMNS, [run | {"name": name} for name, run in runs.items()])


def set_up(folder: Path) -> None:
    """All that the first `run` does before it starts the nodes, with an empty download cache."""
    then, now = (
        timed(cloned(folder, commit), "python", "-c", "", XDG_CACHE_HOME=f"{folder}/{commit}.cache")
        for commit in (RELEASE, "HEAD")
    )
    demo = timed(folder / "HEAD", "run", "demo", "--out", folder / "demo")
    show("The first minute", {f"set-up, {RELEASE}": then, "set-up": now, "first `run demo`": demo})
    target("set-up takes under half the time", now["seconds"] < then["seconds"] / 2)
    target("the demo is over within a minute", demo["seconds"] < 60)


def tables(folder: Path) -> None:
    def sim(vehicles: int, *flags: str, clone: Path = ROOT) -> dict[str, float]:
        options = ("--set", f"traffic.vehicles={vehicles}", "--out", folder / "sim", "--overwrite")
        return timed(clone, "sim", *options, *flags)

    def middle(runs: list[dict[str, float]]) -> dict[str, float]:
        return {name: median(run[name] for run in runs) for name in runs[0]}

    release = cloned(folder, RELEASE)
    sim(20_000, "--no-steps"), sim(100, clone=release)  # both compile now
    rounds = [(sim(20_000, clone=release), sim(20_000)) for _ in range(3)]
    then, large = (middle(list(runs)) for runs in zip(*rounds, strict=True))
    long_report = timed(ROOT, "report", folder / "sim")
    small, report = sim(2000), timed(ROOT, "report", folder / "sim")
    page = (folder / "sim/report.html").stat().st_size / 1e6
    warm = middle([sim(20) for _ in range(5)])
    runs = {
        "`sim`, default scenario": warm,
        "`sim`, 2,000 vehicles": small,
        "`sim`, 20,000 vehicles": large,
        f"the same, {RELEASE}": then,
        "the same, `--no-steps`": sim(20_000, "--no-steps"),
        f"`report`, 2,000 vehicles ({page:.1f} MB)": report,
        "`report`, 20,000 vehicles": long_report,
    }
    show("Run folders", runs)
    target("a warm sim takes under 2 s", warm["seconds"] < 2)
    target("20,000 vehicles take a fifth of the time", large["seconds"] <= then["seconds"] / 5)
    target(
        "ten times the vehicles take at most ten times the time",
        large["seconds"] <= 10 * small["seconds"],
    )
    target("and within a tenth of the memory", large["memory"] <= 1.1 * small["memory"])
    target(
        "a report of 2,000 vehicles takes under 10 s and 15 MB",
        report["seconds"] < 10 and page < 15,
    )


def bags(folder: Path) -> None:
    runs, traffic = {}, "traffic.entry=braking traffic.main_rate=700 traffic.ramp_rate=700"
    for vehicles in (500, 2000):
        if not (bag := folder / f"bag{vehicles}").exists():
            options = ("--set", f"{traffic} traffic.vehicles={vehicles}", "--record", bag)
            timed(ROOT, "run", "--lockstep", *options, "--out", folder / f"run{vehicles}")
        for command in (("verify",), ("report",), ("replay", "--rate", "1000")):
            runs[f"`{command[0]}`, {vehicles:,} vehicles"] = timed(ROOT, *command, bag)
    show("Recorded bags", dict(sorted(runs.items(), key=lambda item: item[0].split()[0])))
    for command in ("verify", "replay"):
        short, long = (runs[f"`{command}`, {n} vehicles"]["memory"] for n in ("500", "2,000"))
        target(
            f"{command} of four times the bag takes within a tenth of the memory",
            long <= 1.1 * short,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (set_up, tables, bags)}
    kept = [Path(word).resolve() for word in sys.argv[1:] if word not in parts]
    with tempfile.TemporaryDirectory() as scratch:
        for name in [word for word in sys.argv[1:] if word in parts] or parts:
            parts[name](kept[0] if kept and name == "bags" else Path(scratch))
    raise SystemExit(finish())
