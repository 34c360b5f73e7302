"""Run a scenario's arrivals through SUMO's own drivers, and score them with our audit."""

from array import array
from typing import NamedTuple

import libsumo
import numpy as np

from cav_controller.config.errors import RunError
from cav_controller.law.model import Status
from cav_controller.records import Table
from cav_controller.road.map import MAIN, ROADS

from ..inputs import limits
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..plants.sumo import network
from ..results.ordered.scoring import OrderedScorer
from ..results.rows import blank_rows
from ..results.scoring import Roster, Summary
from .comparison import Sink

MODELS = ("Krauss", "IDM", "ACC", "CACC")
STOCK = "stock"  # SUMO's default vehicle type, with only our top speed
_BODY_SHARE = 0.8  # A car's length is this share of δ, and SUMO's minGap is the rest.


class SumoDriver(NamedTuple):
    """SUMO's drivers of one kind, at one kind of junction."""

    model: str
    junction: str
    acceleration: float | None = None  # A stock driver has SUMO's own.

    def score(self, trial: Trial, sink: Sink, later_steps: float) -> Summary:
        return score_drivers(trial, self, sink)


def _vehicle_type(scenario: Scenario, rival: SumoDriver) -> dict[str, object]:
    """Return what differs from SUMO's defaults. The models have our brake and φ, and no noise."""
    if rival.model == STOCK:
        return {}
    brake, gap = -scenario.limits.u_min, max(scenario.safety.min_gap, 0.1)
    return {
        "carFollowModel": rival.model,
        "accel": rival.acceleration,
        "decel": brake,
        "emergencyDecel": brake,
        "tau": scenario.safety.reaction_time,
        "length": _BODY_SHARE * gap,
        "minGap": (1 - _BODY_SHARE) * gap,
        "sigma": 0,
    }


def start_drivers(trial: Trial, rival: SumoDriver) -> None:
    """Load SUMO with the arrivals and their drivers."""
    vehicles = "".join(
        f'<vehicle id="{number}" type="car" route="{ROADS[road]}" depart="{time:.3f}"'
        f' departPos="0" departSpeed="{speed!r}"/>'
        for number, (time, road, speed, _) in enumerate(trial.arrivals.tolist())
    )
    network.start(trial.agreed, rival.junction, _vehicle_type(trial.agreed, rival), vehicles)


def _drive(trial: Trial) -> tuple[Table, Table, int]:
    """Run SUMO to its end.

    Return (step, arrival, distance, speed) for every vehicle-step, the last step in which each
    vehicle was on an acceleration lane, and the number of collisions.
    """
    has_lane, on_lane = "beside" in libsumo.edge.getIDList(), np.zeros(len(trial.arrivals))
    samples, collisions, step, moved_at = array("d"), set[frozenset[str]](), 0, 0
    while libsumo.simulation.getMinExpectedNumber():
        libsumo.simulationStep()
        speeds = []
        for name in libsumo.vehicle.getIDList():
            speeds.append(libsumo.vehicle.getSpeed(name))
            samples.extend((step, int(name), libsumo.vehicle.getDistance(name), speeds[-1]))
        for lane in ("ramp_0", "beside_0") if has_lane else ():
            on_lane[list(map(int, libsumo.lane.getLastStepVehicleIDs(lane)))] = step
        collisions |= network.colliding_pairs()
        step += 1
        if not speeds or max(speeds) > 0.01:
            moved_at = step
        elif (step - moved_at) * trial.scenario.control.dt > limits.STANDSTILL:
            raise RunError("SUMO's drivers are deadlocked")
    return np.array(samples).reshape(-1, 4), on_lane, len(collisions)


def score_drivers(trial: Trial, rival: SumoDriver, sink: Sink | None = None) -> Summary:
    """Return the audit's figures from the start of the road, and `sumo_collisions`."""
    start_drivers(trial, rival)
    try:
        samples, on_lane, collisions = _drive(trial)
    finally:
        libsumo.close()
    road, dt = trial.scenario.road, trial.scenario.control.dt
    steps, who, distance, speed = samples[np.argsort(samples[:, 1], kind="stable")].T
    has_next = np.flatnonzero(np.diff(who) == 0)
    rows, arrival = blank_rows(len(has_next)), who[has_next].astype(int)
    rows["t"], rows["dt"], rows["status"] = steps[has_next] * dt, dt, Status.SOLVED
    rows["x"], rows["v"] = distance[has_next] - road.approach, speed[has_next]
    rows["u"], rows["road"] = np.diff(speed)[has_next] / dt, trial.arrivals["road"][arrival]
    rows["x"] += np.array(road.lines)[rows["road"]]
    # SUMO keeps no FIFO order, so the audit's "previous vehicle" is the one that crossed before.
    past = np.flatnonzero(rows["x"] >= road.length)
    crossings = past[np.unique(arrival[past], return_index=True)[1]]
    crossing_order = arrival[crossings[np.lexsort((-rows["x"][crossings], rows["t"][crossings]))]]
    if len(crossing_order) < len(trial.arrivals):
        raise RunError(f"SUMO dropped {len(trial.arrivals) - len(crossing_order)} of the vehicles")
    rows["vehicle"] = np.argsort(crossing_order)[arrival]
    roster = Roster(trial.arrivals[crossing_order])
    scorer = OrderedScorer(trial.agreed, roster, sink, with_approach=True)
    order = rows["vehicle"]
    if rival.junction == network.LANE:  # A driver follows whoever is ahead in its current lane.
        rows["road"][steps[has_next] > on_lane[arrival]] = MAIN
        order = -rows["x"]
    scorer.add(rows[np.lexsort((order, rows["t"]))], len(rows))
    return scorer.finish({"sumo_collisions": collisions})
