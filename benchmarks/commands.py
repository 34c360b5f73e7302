"""The time and memory of whole commands, beside the first release. Run it in a git clone.

Usage: commands.py [set_up] [tables] [coordinators] [bags [FOLDER]]
`tables` times `sim` and `report` on run folders. The bags take a quarter of an hour to record,
so FOLDER keeps them for the next time.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from targets import MEMORY, TIMING, Column, Table, aim, finish, lower

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "48bfc55"
# The environment variables that our entry script sets, and that a new user's shell does not have.
OUR_VARIABLES = re.compile(r"PYTHON|LD_LIBRARY_PATH|AMENT_|CMAKE_|COLCON_|CAVMERGE_|_ROS_")

COMMANDS = Table(
    "Whole commands",
    {"name": Column("command")},
    {"seconds": Column("seconds", ".1f"), "memory": Column("peak MB", ".0f")},
)
TIMES = Table("Times", {"name": Column("time of")}, {"ratio": lower("ratio", ".2f", TIMING)})
PEAKS = Table(
    "Memory", {"name": Column("peak memory of")}, {"ratio": lower("ratio", ".2f", MEMORY)}
)
REPORT_SIZE = Table(
    "Report size", {"name": Column("report of")}, {"size": lower("size (MB)", ".1f", MEMORY)}
)


def timed(clone: Path, *arguments: object, **variables: str) -> dict[str, float]:
    """Run the whole command, and return its seconds and peak memory."""
    # On Linux a child inherits its parent's peak memory, so a small process starts the command.
    probe = (
        "import os, sys; _, code, use = os.wait4(os.spawnv(1, sys.argv[1], sys.argv[1:]), 0);"
        " print(use.ru_maxrss); sys.exit(bool(code))"
    )
    python = os.environ["CAVMERGE_PYTHON"]
    command = [python, "-S", "-c", probe, python, *map(str, (clone / "cavmerge", *arguments))]
    environment = {
        name: value for name, value in os.environ.items() if not OUR_VARIABLES.match(name)
    }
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


def check_runs(runs: dict[str, dict[str, float]]) -> None:
    COMMANDS.check([run | {"name": name} for name, run in runs.items()])


def check_ratios(table: Table, ratios: dict[str, float]) -> None:
    table.check([{"name": name, "ratio": ratio} for name, ratio in ratios.items()])


def set_up(folder: Path) -> None:
    """Time what the first `run` does before it starts the nodes, with an empty download cache."""
    then, now = (
        timed(cloned(folder, commit), "python", "-c", "", XDG_CACHE_HOME=f"{folder}/{commit}.cache")
        for commit in (RELEASE, "HEAD")
    )
    demo = timed(folder / "HEAD", "run", "demo", "--out", folder / "demo")
    check_runs({f"set-up, {RELEASE}": then, "set-up": now, "first `run demo`": demo})
    ratio = now["seconds"] / then["seconds"]
    check_ratios(TIMES, {f"set-up, to that of {RELEASE}": ratio})
    aim(f"set-up takes under half the time of {RELEASE}", ratio < 0.5)
    aim("the demo is over within a minute", demo["seconds"] < 60)


def tables(folder: Path) -> None:
    def sim(vehicles: int, *flags: str, clone: Path = ROOT) -> dict[str, float]:
        options = ("--set", f"traffic.vehicles={vehicles}", "--out", folder / "sim", "--overwrite")
        return timed(clone, "sim", *options, *flags)

    def medians(runs: list[dict[str, float]]) -> dict[str, float]:
        return {name: median(run[name] for run in runs) for name in runs[0]}

    release = cloned(folder, RELEASE)
    sim(20_000, "--no-steps"), sim(100, clone=release)  # fills both compile caches
    rounds = [(sim(20_000, clone=release), sim(20_000)) for _ in range(3)]
    then, large = (medians(list(runs)) for runs in zip(*rounds, strict=True))
    long_report = timed(ROOT, "report", folder / "sim")
    small, report = sim(2000), timed(ROOT, "report", folder / "sim")
    size = (folder / "sim/report.html").stat().st_size / 1e6
    warm = medians([sim(20) for _ in range(5)])
    runs = {
        "`sim`, default scenario": warm,
        "`sim`, 2,000 vehicles": small,
        "`sim`, 20,000 vehicles": large,
        f"`sim`, 20,000 vehicles, {RELEASE}": then,
        "`sim --no-steps`, 20,000 vehicles": sim(20_000, "--no-steps"),
        "`report`, 2,000 vehicles": report,
        "`report`, 20,000 vehicles": long_report,
    }
    check_runs(runs)
    to_release, to_small = (large["seconds"] / other["seconds"] for other in (then, small))
    memory, scaling = large["memory"] / small["memory"], "`sim`, 20,000 vehicles to 2,000"
    check_ratios(
        TIMES, {f"`sim`, 20,000 vehicles, to that of {RELEASE}": to_release, scaling: to_small}
    )
    check_ratios(PEAKS, {scaling: memory})
    REPORT_SIZE.check([{"name": "2,000 vehicles", "size": size}])
    aim("`sim` of the default scenario takes under 2 s", warm["seconds"] < 2)
    aim(f"20,000 vehicles take at most a fifth of the time of {RELEASE}", to_release <= 0.2)
    aim("ten times the vehicles take at most ten times the time", to_small <= 10)
    aim("ten times the vehicles take at most a tenth more memory", memory <= 1.1)
    aim(
        "a report of 2,000 vehicles takes under 10 s and 15 MB",
        report["seconds"] < 10 and size < 15,
    )


def coordinators(folder: Path) -> None:
    def seconds(name: str, vehicles: int, *flags: str) -> float:
        options = "--set", f"traffic.vehicles={vehicles}", "--out", folder / name, "--overwrite"
        return timed(ROOT, "sim", name, *options, *flags)["seconds"]

    own, ratios = ("--coordinator", f"{ROOT}/examples/nearest_first.py:nearest_first"), {}
    for case in (("motorway", 2000), ("corridor", 700)):
        rounds = [seconds(*case, *own) / seconds(*case) for _ in range(4)]
        ratios[f"`sim {case[0]}`, with a coordinator"] = median(rounds[1:])  # The first compiles.
    check_ratios(TIMES, ratios)
    aim("a simple coordinator at most doubles the time", max(ratios.values()) <= 2)


def bags(folder: Path) -> None:
    runs, traffic = {}, "traffic.entry=braking traffic.main_rate=700 traffic.ramp_rate=700"
    for vehicles in (500, 2000):
        if not (bag := folder / f"bag{vehicles}").exists():
            options = ("--set", f"{traffic} traffic.vehicles={vehicles}", "--record", bag)
            timed(ROOT, "run", "--lockstep", *options, "--out", folder / f"run{vehicles}")
        for command in (("verify",), ("report",), ("replay", "--rate", "1000")):
            runs[f"`{command[0]}`, bag of {vehicles:,} vehicles"] = timed(ROOT, *command, bag)
    check_runs(dict(sorted(runs.items(), key=lambda item: item[0].split()[0])))
    ratios = {}
    for command in ("replay", "verify"):
        short, long = (
            runs[f"`{command}`, bag of {n} vehicles"]["memory"] for n in ("500", "2,000")
        )
        ratios[f"`{command}`, bag of 2,000 vehicles to 500"] = long / short
    check_ratios(PEAKS, ratios)
    aim("four times the bag takes at most a tenth more memory", max(ratios.values()) <= 1.1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (set_up, tables, coordinators, bags)}
    kept = [Path(word).resolve() for word in sys.argv[1:] if word not in parts]
    with tempfile.TemporaryDirectory() as scratch:
        for name in [word for word in sys.argv[1:] if word in parts] or parts:
            parts[name](kept[0] if kept and name == "bags" else Path(scratch))
    raise SystemExit(finish())
