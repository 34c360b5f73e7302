"""The trip's cost against the automated share, beside the rival's. `onramp.py` runs it.

The rival is the same automated vehicles, driven by SUMO without dawdling. For each kind of
traffic and each share, the two settings that are best on the first seed run on all seeds, and the
better of them stands. Every figure is seeded.
"""

import math
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cav_controller.config.errors import RunError
from merging_sim import load_scenario
from merging_sim.baseline.rivals import Rival, rank, rivals, score_rival
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.pool import cores, process_pool
from merging_sim.simulation import run_trial
from merging_sim.sweep.statistics import mean_and_interval
from merging_sim.views.plotting import save_figure
from targets import Column, Table, aim, lower, requirement

Keys = dict[str, Any]  # scenario keys, or those of a summary
PICTURE = Path(__file__).parents[1] / "docs/onramp_shares.png"
VEHICLES, SEEDS, SHARES = 500, range(101, 109), (0.3, 1.0)
_CORRIDOR_SECONDS = 600  # of demand
LATER_STEPS = math.inf


def _traffic(lanes: int, main: Any, ramp: Any, trucks: float = 0.0) -> Keys:
    rates = {"traffic.main_rate": main, "traffic.ramp_rate": ramp}
    return rates | {"road.lanes": lanes, "traffic.trucks": trucks}


def _corridor(rate: int) -> Keys:
    rates = {"traffic.main_rate": rate * 31 / 46, "traffic.ramp_rate": rate * 15 / 46}
    return rates | {"scenario": "corridor", "traffic.vehicles": rate * _CORRIDOR_SECONDS // 3600}


CORRIDORS = {"corridor, 3,910": _corridor(3910), "corridor, 4,600": _corridor(4600)}
RAMPS = {
    "one lane, 1,200 + 500": _traffic(1, 1200, 500),
    "one lane, 1,500 + 600": _traffic(1, 1500, 600),
    "two lanes, 2,400 + 600": _traffic(2, 2400, 600, 0.1),
    "two lanes, 3,000 + 800": _traffic(2, 3000, 800, 0.1),
}
KINDS = CORRIDORS | RAMPS
# For five minutes the demand is far past what one lane takes, and then it is light.
JAM = _traffic(1, [[0, 2100], [300, 450]], [[0, 800], [300, 150]])
LIGHT = _traffic(1, 450, 150)
_GIVE_UP_RATIO = 1.3  # A model that costs this times the best is not tried more gently.
_GROUP = 0.1  # the share of a run's vehicles whose trip times are averaged
_JAMMED, _CLEARED = 1.3, 1.1  # times the trip time in light traffic

_SHARE = {"share": Column("automated", ".0%")}
COSTS = Table(
    "Cost against the automated share",
    {"kind": Column("traffic (/h)"), **_SHARE},
    {
        "cost": lower("trip cost", ".1f"),
        "rival_cost": Column("rival's", ".1f"),
        "saving": Column("saving", "+.1%"),
        "interval": Column("±", ".1%"),
        "hard": lower("brake hard", ".0%"),
        "rival_hard": Column("rival's share", ".0%"),
        "stop": lower("longest stop (s)", ".0f"),
        "rival_stop": Column("rival's stop", ".0f"),
        "stuck": lower("unfinished", "d"),
        "rival_stuck": Column("rival's unfinished", "d"),
        "rival": Column("rival's setting"),
    },
)
JAMS = Table(
    "A jam clears",
    _SHARE,
    {
        "light": Column("trip time in light traffic (s)", ".1f"),
        "peak": lower("at the jam's peak", ".0f"),
        "end": lower("at the end", ".1f"),
        "stuck": lower("unfinished", "d"),
    },
)


class _TimedPlant(NetworkPlant):
    """Notes when each trip was due to begin and when it ended."""

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial, None)
        self.trips: list[tuple[float, float]] = []

    def move(self, rows: np.ndarray) -> None:
        super().move(rows)
        self.trips += [(due, self.time) for due in rows["arrival_time"][rows["is_last"] > 0]]


def trial_of(traffic: Keys, share: float, seed: int, vehicles: int) -> Trial:
    keys = traffic | {"traffic.automated": share, "traffic.seed": seed, "control.solver": "exact"}
    keys["traffic.vehicles"] = keys.get("traffic.vehicles", VEHICLES) * vehicles // VEHICLES
    return surveyed(Trial(load_scenario(keys.pop("scenario", "onramp"), keys)))


def _run(trial: Trial, rival: Rival | None = None, plant: NetworkPlant | None = None) -> Keys:
    try:
        if rival:
            return score_rival(trial, rival, LATER_STEPS)
        return run_trial(trial, later_steps=LATER_STEPS, plant=plant)
    except RunError as error:  # The road has come to a standstill, and the run counts as lost.
        print(f"seed {trial.scenario.traffic.seed}, {rival or 'ours'}: {error}", flush=True)
        return {"unfinished": trial.expected_vehicles, "never_in": 0}


def column(runs: list[Keys], name: str) -> np.ndarray:
    return np.array([run.get(name) for run in runs], float)


def _figures(runs: list[Keys], prefix: str = "") -> Keys:
    return {
        f"{prefix}cost": column(runs, "mean_trip_cost").mean(),
        f"{prefix}hard": column(runs, "hard_braking_share").mean(),
        f"{prefix}stop": column(runs, "longest_stop").max(),
        f"{prefix}stuck": sum(run["unfinished"] + run["never_in"] for run in runs),
    }


def best_rival(trials: list[Trial]) -> tuple[Rival, list[Keys]]:
    tried, jammed = dict[Rival, Keys](), set[str]()
    for rival in (rival for rival in rivals(trials[0]) if rival.model not in jammed):
        tried[rival] = _run(trials[0], rival)
        costs = {one: rank(run)[-1] for one, run in tried.items()}
        if costs[rival] > _GIVE_UP_RATIO * min(costs.values()):
            jammed.add(rival.model)
    finalists = {
        rival: [tried[rival], *(_run(trial, rival) for trial in trials[1:])]
        for rival in sorted(tried, key=lambda rival: rank(tried[rival]))[:2]
    }
    return min(finalists.items(), key=lambda one: np.sum(list(map(rank, one[1])), axis=0).tolist())


def _cell(kind: str, share: float, vehicles: int) -> Keys:
    trials = [trial_of(KINDS[kind], share, seed, vehicles) for seed in SEEDS]
    ours = list(map(_run, trials))
    row = {"kind": kind, "share": share} | _figures(ours)
    if not share:
        return row
    best, theirs = best_rival(trials)
    row |= _figures(theirs, "rival_") | {"rival": str(best)}
    gains = column(theirs, "mean_trip_cost") - column(ours, "mean_trip_cost")
    row["saving"], row["interval"] = mean_and_interval((gains / row["rival_cost"]).tolist())
    return row


def _jam(share: float, seed: int, vehicles: int) -> Keys:
    """Return the mean trip times of the worst and the last vehicles, and that in light traffic."""
    group = max(round(_GROUP * vehicles), 1)
    plant = _TimedPlant(trial := trial_of(JAM, share, seed, vehicles))
    summary = _run(trial, plant=plant)
    times = [left - arrived for arrived, left in sorted(plant.trips)]
    means = np.convolve(times, np.ones(group) / group, "valid")
    light = _run(trial_of(LIGHT, share, seed, group))["mean_trip_time"]
    return summary | {"light": light, "peak": means.max(), "end": means[-1]}


def _jams(pool: Executor, vehicles: int) -> None:
    futures = {
        share: [pool.submit(_jam, share, seed, vehicles) for seed in SEEDS] for share in SHARES
    }
    runs = {share: [future.result() for future in own] for share, own in futures.items()}
    rows = [
        {"share": share, "stuck": _figures(own)["stuck"]}
        | {name: column(own, name).mean() for name in ("light", "peak", "end")}
        for share, own in runs.items()
    ]
    JAMS.check(rows)
    requirement(
        f"a jam forms, and in every run the last trips are within {_CLEARED - 1:.0%} of free flow",
        all(row["peak"] > _JAMMED * row["light"] and not row["stuck"] for row in rows)
        and all(run["end"] <= _CLEARED * run["light"] for own in runs.values() for run in own),
    )


def draw(rows: list[Keys], path: Path) -> None:
    figure = Figure(figsize=(10.5, 5.8))
    panels = figure.subplots(2, 3, sharex=True)
    for axes, kind in zip(panels.T.ravel(), KINDS, strict=True):
        own = [row for row in rows if row["kind"] == kind]
        percent = [100 * row["share"] for row in own]
        theirs = [row.get("rival_cost", row["cost"]) for row in own]
        axes.plot(percent, theirs, "s--", color="#e69f00", label="driven by SUMO's best model")
        axes.plot(percent, column(own, "cost"), "o-", color="#0072b2", label="driven by cavmerge")
        axes.set(title=f"{kind} an hour", xticks=percent)
        axes.grid(alpha=0.3)
    for axes in panels[1]:
        axes.set_xlabel("automated vehicles (%)")
    for axes in panels[:, 0]:
        axes.set_ylabel("mean trip cost (m²/s³)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="upper center", ncol=2)
    figure.tight_layout(rect=(0, 0, 1, 0.94))
    save_figure(figure, path, dpi=110)


def require(description: str, broken: list[Keys]) -> None:
    where = "; ".join(f"{row['kind']} at {row['share']:.0%}" for row in broken)
    requirement(description + f" (not so: {where})" * bool(broken), not broken)


def shares(vehicles: int = VEHICLES) -> None:
    with process_pool(cores()) as pool:
        cells = [pool.submit(_cell, k, share, vehicles) for k in KINDS for share in (0, *SHARES)]
        rows = [cell.result() for cell in cells]
        COSTS.check(rows)
        _jams(pool, vehicles)
    if vehicles == VEHICLES:
        draw(rows, PICTURE)
    mixed, full = [row for row in rows if row["share"]], [row for row in rows if row["share"] == 1]
    corridors = [row for row in mixed if row["kind"] in CORRIDORS]
    require("we are not dearer than the rival", [row for row in mixed if not row["saving"] >= 0])
    require("at 100% we are 5% cheaper", [row for row in full if not row["saving"] >= 0.05])
    require(
        "at 100% the corridor is 8% cheaper, and under 5% of vehicles brake hard",
        [r for r in corridors if r in full and not (r["saving"] >= 0.08 and r["hard"] < 0.05)],
    )
    require(
        "fewer vehicles brake harder than 3.5 m/s² than with the rival",
        [row for row in mixed if not row["hard"] < row["rival_hard"]],
    )
    require("no vehicle is stuck", [row for row in mixed if row["stuck"]])
    aim("at 30% the corridor is 5% cheaper", all(row["saving"] >= 0.05 for row in corridors))
