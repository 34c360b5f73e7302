"""The shipped junction and roundabout beside the rival, as in `onramp_shares.py`.

`onramp.py` runs it.
"""

import tempfile
from pathlib import Path

from merging_sim import load_run
from merging_sim.baseline.rivals import Rival, rival_plant
from merging_sim.inputs.trial import Trial
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import run_trial
from merging_sim.sweep.statistics import mean_and_interval
from onramp_shares import LATER_STEPS, SHARES, VEHICLES, Keys, best_rival, column, require, trial_of
from targets import Column, Table, lower

SEEDS = range(101, 117)
_LEAST_SAVING = {("junction", 1): 0.3, ("roundabout", 1): 0.15, ("roundabout", 0.3): 0.03}
KINDS = {
    name: {"scenario": name.split(",")[0], "traffic.main_rate": main, "traffic.ramp_rate": ramp}
    for name, main, ramp in (
        ("junction, 600 + 250", 600, 250),
        ("junction, 900 + 350", 900, 350),
        ("roundabout, 350 an arm", 700, 700),
        ("roundabout, 500 an arm", 1000, 1000),
    )
}

_CELL = {"kind": Column("traffic (/h)"), "share": Column("automated", ".0%")}
COSTS = Table(
    "Cost at merging points",
    _CELL,
    {
        "cost": lower("trip cost", ".1f"),
        "rival_cost": Column("rival's", ".1f"),
        "saving": Column("saving", "+.1%"),
        "interval": Column("±", ".1%"),
        "stopping": lower("stop", ".1%"),
        "rival_stopping": Column("rival's share", ".1%"),
        "stuck": lower("unfinished", "d"),
        "rival": Column("rival's setting"),
    },
)
DELAYS = Table(
    "Delay at merging points (s)",
    _CELL,
    {
        "main": Column("major road", ".1f"),
        "rival_main": Column("rival's major road", ".1f"),
        "ramp": Column("minor road", ".1f"),
        "rival_ramp": Column("rival's minor road", ".1f"),
        "paid": Column("the major road's humans, beyond the rival's", "+.2f"),
        "paid_interval": Column("±", ".2f"),
    },
)


def _run(trial: Trial, rival: Rival | None = None) -> Keys:
    with tempfile.TemporaryDirectory() as folder:
        plant = rival and rival_plant(trial, rival)
        summary = run_trial(trial, Path(folder), False, later_steps=LATER_STEPS, plant=plant)
        vehicles = load_run(folder).vehicles
    return {
        "cost": summary["mean_trip_cost"],
        "stuck": summary["unfinished"] + summary["never_in"],
        "stopping": (vehicles["stops"] > 0).mean(),
        "humans": vehicles.query("road == 'main' and automated == 0")["delay"].mean(),
        **{road: summary[f"{road}_mean_delay"] for road in ("main", "ramp")},
    }


def _cell(kind: str, share: float, vehicles: int) -> Keys:
    trials = [trial_of(KINDS[kind], share, seed, vehicles) for seed in SEEDS]
    best = best_rival(trials)[0]
    ours, theirs = ([_run(trial, rival) for trial in trials] for rival in (None, best))
    row = {"kind": kind, "share": share, "rival": str(best)}
    for prefix, runs in (("", ours), ("rival_", theirs)):
        row |= {prefix + name: column(runs, name).mean() for name in runs[0]}
    gains = (column(theirs, "cost") - column(ours, "cost")) / row["rival_cost"]
    row["saving"], row["interval"] = mean_and_interval(gains.tolist())
    if share < 1 and kind.startswith("junction"):  # On a roundabout, every vehicle gives way.
        paid = column(ours, "humans") - column(theirs, "humans")
        row["paid"], row["paid_interval"] = mean_and_interval(paid.tolist())
    return row | {"stuck": sum(run["stuck"] for run in ours)}


def points(vehicles: int = VEHICLES) -> None:
    with process_pool(cores()) as pool:
        cells = [pool.submit(_cell, kind, share, vehicles) for kind in KINDS for share in SHARES]
        rows = [cell.result() for cell in cells]
    COSTS.check(rows)
    DELAYS.show([row for row in rows if row["kind"].startswith("junction")])
    require(
        "we are never dearer; at 100% we save 30% at the junction and 15% on the roundabout,"
        " and at 30% we save 3% there",
        [
            r
            for r in rows
            if r["saving"] < _LEAST_SAVING.get((KINDS[r["kind"]]["scenario"], r["share"]), 0)
        ],
    )
    require(
        "at 100%, under 10% of vehicles stop",
        [row for row in rows if row["share"] == 1 and row["stopping"] >= 0.1],
    )
    require(
        "the major road's humans lose no more time than beside the rival",
        [row for row in rows if row.get("paid", 0) > row.get("paid_interval", 0)],
    )
    require("no vehicle is stuck", [row for row in rows if row["stuck"]])
