"""Every saving in the docs, from `baseline`, on seeds on which no constant was fitted.

Usage: savings.py [STUDY ...] [jams] [FOLDER]. FOLDER keeps each study's tables, and resumes.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from merging_sim import load_run, load_scenario, run_baseline, simulate
from targets import Column, Table, aim, finish, lower, requirement

Keys = dict[str, Any]  # scenario keys, or a row's figures
PICTURE = Path(__file__).parents[1] / "docs/baseline.png"
FIRST_SEED, SHARES, RIVAL = 201, (0.3, 1.0), "SUMO's best"


class Study(NamedTuple):
    """The arguments of one `baseline`, and our least saving in each of its cases, by share."""

    scenario: str
    keys: Keys
    demand: tuple[float, ...]
    ramp_share: float
    vehicles: int
    seeds: int
    least: tuple[float, float] | None = None


_ONE_LANE = {"road.lanes": 1, "traffic.trucks": 0}
STUDIES = {
    "corridor": Study("corridor", {}, (3910, 4600), 15 / 46, 700, 12, (0, 0.08)),
    "one_lane": Study("onramp", _ONE_LANE, (1700, 2100), 0.29, 500, 24, (0, 0.05)),
    "two_lanes": Study("onramp", {}, (3000, 3800), 0.2, 500, 24, (0, 0.05)),
    "junction": Study("junction", {}, (850, 1250), 0.29, 300, 12, (0, 0.3)),
    "roundabout": Study("roundabout", {}, (1400, 2000), 0.5, 300, 12, (0.03, 0.15)),
    "even": Study("default", {"control.dt": 0.2}, (800, 1400, 1700), 0.5, 400, 12),
    "motorway": Study(
        "motorway", {"control.dt": 0.2, "road.downstream": 1000}, (1400,), 0.25, 400, 12
    ),
}
# For five minutes the demand is far past what one lane takes, and then it is light.
JAM = {"traffic.main_rate": [[0, 2100], [300, 450]], "traffic.ramp_rate": [[0, 800], [300, 150]]}
LIGHT = {"traffic.main_rate": 450, "traffic.ramp_rate": 150}
_JAM_SEEDS, _VEHICLES, _GROUP = range(101, 109), 500, 50  # The trips of a group are averaged.
_JAMMED, _CLEARED = 1.3, 1.1  # times the trip time in light traffic

_SHARE = {"share": Column("automated", ".0%")}
SAVINGS = Table(
    "Our saving on SUMO's best driving",
    {"study": Column("study"), "demand": Column("demand", ",.0f"), **_SHARE},
    {
        "trip_cost": lower("trip cost", ".1f"),
        "saving": Column("saving", "+.1%"),
        "saving_ci95": Column("±", ".1%"),
        "hard_braking_share": lower("brake hard", ".0%"),
        "rival_hard": Column("rival's share", ".0%"),
        "cheapest": Column("cheapest row"),
    },
)
JAMS = Table(
    "A jam clears",
    _SHARE,
    {
        "light": Column("trip time in light traffic (s)", ".1f"),
        "peak": lower("at the jam's peak", ".0f"),
        "end": lower("at the end", ".1f"),
    },
)


def _ours(name: str, study: Study, folder: Path) -> list[Keys]:
    """Run a study, and return our row in each of its cases."""
    flags = {key: getattr(study, key) for key in ("demand", "ramp_share", "vehicles", "seeds")}
    vary = {"traffic.automated": SHARES} if study.least else None
    flags |= {"set": " ".join(f"{key}={value}" for key, value in study.keys.items())}
    table = run_baseline(
        study.scenario, vary, out=folder, reference=RIVAL, seed=FIRST_SEED, **flags
    )
    print((folder / "baseline.md").read_text(encoding="utf-8"), flush=True)
    table = table[table["driver"] != "lower bound"]
    table["share"] = table.get("traffic.automated", 1.0)
    rows = []
    for _, case in table.groupby(["demand", "share"]):
        ours = case[case["driver"].str.startswith("planned")].iloc[-1]
        rival = case[case["driver"] == RIVAL].iloc[0]
        cheapest = case["driver"][case["trip_cost"].idxmin()]
        more = {"study": name, "rival_hard": rival["hard_braking_share"], "cheapest": cheapest}
        rows.append(ours.to_dict() | more)
    return rows


def require(description: str, broken: list[Keys]) -> None:
    where = "; ".join(f"{row['demand']:,.0f} at {row['share']:.0%}" for row in broken)
    requirement(description + f" (not so: {where})" * bool(broken), not broken)


def check(name: str, folder: Path) -> None:
    study = STUDIES[name]
    SAVINGS.check(rows := _ours(name, study, folder / name))
    require("no vehicle of ours violates", [row for row in rows if row["violating_vehicles"]])
    if not study.least:
        return
    least, full = dict(zip(SHARES, study.least, strict=True)), [r for r in rows if r["share"] == 1]
    require(
        f"{name}: we save {least[0.3]:.0%} with 30% automated, and {least[1]:.0%} with all",
        [row for row in rows if not row["saving"] >= least[row["share"]]],
    )
    require("no vehicle is stuck", [row for row in rows if row["unfinished"] + row["never_in"]])
    if name == "junction":
        paid = "main_human_mean_delay_diff"
        require(
            "the major road's humans lose no more time than beside the rival",
            [row for row in rows if row[paid] > row[f"{paid}_ci95"]],
        )
    if name in ("junction", "roundabout"):
        require("at 100%, under 10% stop", [row for row in full if row["stopping_share"] >= 0.1])
        return
    require(
        "fewer vehicles brake hard than with the rival",
        [row for row in rows if not row["hard_braking_share"] < row["rival_hard"]],
    )
    if name == "corridor":
        require("at 100%, under 5% do", [r for r in full if r["hard_braking_share"] >= 0.05])
        aim("at 30% the corridor is 5% cheaper", all(row["saving"] >= 0.05 for row in rows))
        shutil.copy(folder / name / PICTURE.name, PICTURE)


def _jam(share: float, seed: int) -> Keys:
    """Return the mean trip times of the worst and the last vehicles, and that in light traffic."""
    keys = _ONE_LANE | {"traffic.automated": share, "traffic.seed": seed}
    with tempfile.TemporaryDirectory() as folder:
        simulate(load_scenario("onramp", keys | JAM | {"traffic.vehicles": _VEHICLES}), folder)
        times = load_run(folder).vehicles.sort_values("arrival_time")["trip_time"]
    means = np.convolve(times, np.ones(_GROUP) / _GROUP, "valid")
    light = simulate(load_scenario("onramp", keys | LIGHT | {"traffic.vehicles": _GROUP}))
    return {"light": light["mean_trip_time"], "peak": means.max(), "end": means[-1]}


def jams() -> None:
    runs = {share: [_jam(share, seed) for seed in _JAM_SEEDS] for share in SHARES}
    rows = [
        {"share": share} | {name: np.mean([run[name] for run in own]) for name in own[0]}
        for share, own in runs.items()
    ]
    JAMS.check(rows)
    requirement(
        f"a jam forms, and in every run the last trips are within {_CLEARED - 1:.0%} of free flow",
        all(row["peak"] > _JAMMED * row["light"] for row in rows)
        and all(run["end"] <= _CLEARED * run["light"] for own in runs.values() for run in own),
    )


if __name__ == "__main__":
    parts = [*STUDIES, "jams"]
    with tempfile.TemporaryDirectory() as scratch:
        kept = Path(next((word for word in sys.argv[1:] if word not in parts), scratch))
        for part in [word for word in sys.argv[1:] if word in parts] or parts:
            jams() if part == "jams" else check(part, kept)
    raise SystemExit(finish())
