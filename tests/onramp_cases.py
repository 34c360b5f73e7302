"""Random motorways and junctions, with random drivers and link faults. A seed gives a case."""

import random
import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import libsumo
import numpy as np

import junctions
import sumo_sites
from cav_controller.law.model import NO_VEHICLE
from cav_controller.road.map import GIVES_WAY, NO_LINK
from corridors import random_motorway
from merging_coordinator.api import HUMAN, OURS, leader_in
from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.results.lanes.scoring import _NAMED
from merging_sim.simulation import run_trial

BEYOND_BOUNDS = 12.0  # m/s², which no type here declares
_LEAST_GAP = 0.99  # m; no type here has a lower `minGap`
_TO_CLEAR = 1500  # s after the last departure, in which even a crawling jam has left
_STANDING = 2.0  # s for which a human stands after its stop
_STOPS_AT_MOST = 8  # in a case
_AS_TOLD = 0b11010  # SUMO's speed mode in which neither a leader nor `decel` changes the speed
_STEPS = 0.1, 0.2, 0.25, 0.5, 0.5, 0.5, 1.0, 1.0
_OUTPUTS = {"lanechange-output": "changes.xml", "collision-output": "collisions.xml"}
_COLLISION_OPTIONS = (
    {},  # By default, a vehicle within minGap of its leader has collided, and is teleported.
    {},
    {"collision.action": "remove"},
    {"collision.action": "warn", "collision.mingap-factor": 0},
)


class Case(NamedTuple):
    seed: int
    trial: Trial
    is_real_time: bool
    stop_every: float  # mean seconds between the humans' sudden stops; 0 for none


def _goes_on(name):
    vehicle = libsumo.vehicle
    last = vehicle.getRoute(name)[-1]
    return vehicle.getDrivingDistance(name, last, libsumo.lane.getLength(f"{last}_0")) > 60


class StoppingHumans(NetworkPlant):
    """Now and then, a human right in front of one of ours brakes to a stop.

    It brakes at exactly its `decel` or its `emergencyDecel`, or else at `BEYOND_BOUNDS`.
    """

    def __init__(self, case, is_beyond_bounds, outputs=None):
        super().__init__(case.trial, outputs)
        p = case.trial.settings.parameters
        self._dt, self._least = p.dt, BEYOND_BOUNDS if is_beyond_bounds else p.site.hardest_decel
        self._chance = case.stop_every and p.dt / case.stop_every
        self._draw = random.Random(case.seed)
        self._stopping = {}  # by name: its braking, its own speed mode, and how long it has stood
        self.stopped = []
        self.entering = set()  # (name, step) wherever we drive a vehicle that has taken its gap
        self.in_the_way = []  # those of them that one of ours is near, with no turn or line between

    @property
    def is_finished(self):
        return super().is_finished or not libsumo.simulation.getMinExpectedNumber()

    def move(self, rows):
        if len(self.stopped) < _STOPS_AT_MOST and self._draw.random() < self._chance:
            self._begin_a_stop(rows)
        for name, (decel, mode, stood) in list(self._stopping.items()):
            if name not in self.register.slots:
                del self._stopping[name]
            elif stood >= _STANDING:
                libsumo.vehicle.setSpeed(name, -1)
                libsumo.vehicle.setSpeedMode(name, mode)
                del self._stopping[name]
            else:
                speed = max(libsumo.vehicle.getSpeed(name) - decel * self._dt, 0.0)
                libsumo.vehicle.setSpeed(name, speed)
                self._stopping[name] = decel, mode, stood + self._dt * (speed == 0)
        ours = rows[(rows["driver"] == OURS) & (np.maximum(rows["cleared"], rows["crossed"]) >= 0)]
        link = self._road.links[ours["crossed"]]
        is_clear = (ours["cleared"] < 0) & (ours["x"] - ours["length"] > link["at"] + link["shift"])
        self.entering |= {(self.register.names[n], self.step + 1) for n in ours["slot"][~is_clear]}
        super().move(rows)

    def _begin_a_stop(self, rows):
        ours = np.flatnonzero(rows["driver"] == OURS).tolist()
        ahead = (leader_in(self.look(), place, rows["lane"][place]) for place in ours)
        humans = [
            rows[place]
            for place in ahead
            if place != NO_VEHICLE
            and rows["driver"][place] == HUMAN
            and rows["v"][place] > BEYOND_BOUNDS * self._dt  # It brakes for a whole step,
            and _goes_on(self.register.names[rows["slot"][place]])  # in which it does not arrive.
            and self.register.names[rows["slot"][place]] not in self._stopping
        ]
        if humans:
            row = self._draw.choice(humans)
            name = self.register.names[row["slot"]]
            decel = max(float(row[self._draw.choice(["decel", "emergency_decel"])]), self._least)
            self._stopping[name] = decel, libsumo.vehicle.getSpeedMode(name), 0.0
            libsumo.vehicle.setSpeedMode(name, _AS_TOLD)
            self.stopped.append(name)
            behind = rows[(rows["lane"] == row["lane"]) & (rows["x"] < row["x"])][:1]
            links = self._road.links
            lines = links["at"][(links["source"] == row["lane"]) & (links["kind"] == GIVES_WAY)]
            is_held = ((behind["x"].min(initial=np.inf) < lines) & (lines < row["x"] + 30)).any()
            if ((row["x"] - behind["x"] < 250) & (behind["turn"] == NO_LINK)).any() and not is_held:
                self.in_the_way.append(name)


def _driver(draw, name, step, **more):
    is_truck = draw.random() < 0.2
    values = {
        "carFollowModel": draw.choice(
            ["Krauss", "Krauss", "IDM", "EIDM", "ACC", "CACC", "W99", "Wiedemann"]
        ),
        "sigma": draw.choice([0.2, 0.5, 0.9]),
        "tau": max(draw.choice([0.8, 1.0, 1.2, 1.8]), step),
        "accel": draw.choice([0.8, 1.3] if is_truck else [1.5, 2.6, 3.5]),
        "decel": draw.choice([3.0, 4.0] if is_truck else [3.5, 4.5, 6.0]),
        "length": draw.choice([12, 18] if is_truck else [3.5, 5, 7]),
        "minGap": draw.choice([1.0, 2.5]),
        "maxSpeed": 25 if is_truck else 50,
        "speedFactor": f"normc({draw.choice([0.9, 1.0, 1.2])},0.1,0.6,1.5)",
    }
    if draw.random() < 0.35:  # A rude driver never makes room, and cuts in hard.
        values |= {"lcCooperative": 0, "lcAssertive": draw.choice([2, 5]), "lcSpeedGain": 5}
    attributes = " ".join(f'{key}="{value}"' for key, value in (values | more).items())
    return f'<vType id="{name}" {attributes}/>'


def _options(draw, step, is_left_hand, types, seconds):
    return {
        "step": step,
        "lefthand": is_left_hand,
        "internal": draw.random() < 0.8,
        "euler": draw.random() < 0.5,
        **draw.choice([{}, {}, {}, {"change_duration": draw.choice([2, 3])}, {"sublane": True}]),
        "types": f'<vTypeDistribution id="mix">{types}</vTypeDistribution>',
        "options": {"end": seconds + _TO_CLEAR} | draw.choice(_COLLISION_OPTIONS) | _OUTPUTS,
    }


def at_junctions(draw, folder, seconds, sites=6):
    """SUMO looks for collisions within junctions here, and some drivers are impatient."""
    is_left_hand, step = draw.random() < 0.25, draw.choice(_STEPS)
    site, rate = junctions.random_sites(draw, is_left_hand, sites)
    types = "".join(
        _driver(draw, f"type{number}", step, impatience=draw.choice([0, 0, 0.5, 1]))
        for number in range(3)
    )
    seconds = min(seconds, 600 * step)
    demand = site.flows(rate, seconds, "mix")
    return site.written(folder, demand=demand, **_options(draw, step, is_left_hand, types, seconds))


def on_a_motorway(draw, folder, seconds):
    """Most cases are corridors. The rest are single merges, which may have a meter or a zipper."""
    is_left_hand = draw.random() < 0.25
    step = draw.choice(_STEPS)
    road, lanes = random_motorway(draw, is_left_hand)
    types = "".join(_driver(draw, f"type{number}", step) for number in range(3))
    rates = {"main": lanes * draw.uniform(600, 1300), "ramp": draw.uniform(150, 550)}
    # Short steps and many lanes take long for each vehicle that we drive, so they get less demand.
    seconds = min(seconds, 1000 * step / (2 if lanes == 3 else 1))
    common = _options(draw, step, is_left_hand, types, seconds)
    if draw.random() < 0.85:
        return road.written(folder, demand=road.flows(*rates.values(), seconds, "mix"), **common)
    common |= {"lanes": lanes, "after": draw.choice([250, 400]), "zipper": draw.random() < 0.5}
    common["demand"] = "".join(
        f'<flow id="{route}" route="{route}" type="mix" end="{seconds}"'
        f' period="exp({rate / 3600:.4f})" departLane="random" departSpeed="max"/>'
        for route, rate in rates.items()
    )
    if draw.random() < 0.3:
        return sumo_sites.lane_drop(folder, inner=draw.random() < 0.5, before=600, **common)
    return sumo_sites.on_ramp(
        folder,
        before=draw.choice([200, 350]),
        beside=draw.choice([60, 120, 200, 300]),
        speed=draw.choice([17, 25, 30, 33]),
        ramp_speed=draw.choice([None, 11, 17]),
        meter=draw.choice([None, 80]),
        split=not common["zipper"] and draw.random() < 0.4,
        **common,
    )


def random_case(seed, folder, seconds=500, keys=None, site=on_a_motorway):
    """Write a case's network, with up to `seconds` of demand. `keys` override its own."""
    draw = random.Random(seed)
    network = site(draw, folder, seconds)
    own = {"traffic.seed": seed + 1, "traffic.automated": draw.choice([0.5, 0.7, 0.9, 0.9, 1.0])}
    if draw.random() < 0.6:
        own |= {f"network.{key}": draw.choice([0, 0.1, 0.3]) for key in ("delay", "jitter")}
        own["network.loss"] = draw.choice([0, 0.1, 0.4])
    if draw.random() < 0.4:
        bounds = {"position": 0.5, "speed": 0.3, "acceleration": 0.3}
        own |= {f"noise.{key}": round(draw.uniform(0, most), 2) for key, most in bounds.items()}
    if is_real_time := draw.random() < 0.25:
        own |= dict.fromkeys(("plant.latency", "control.latency"), draw.choice([0, 0.05, 0.2]))
    trial = surveyed(
        Trial(load_scenario(network, own | {"control.solver": "exact"} | (keys or {})))
    )
    return Case(seed, trial, is_real_time, draw.choice([0, 30, 60]))


def _tight_changes(outputs):
    """Count our lane changes that SUMO's own output shows to have had a gap below `minGap`.

    That is the follower's gap, as a driver ahead may come into the lane in the same step.
    """
    changes = ElementTree.parse(outputs / "changes.xml").iter("change")
    gaps = (one.get("followerGap") for one in changes if "traci" in one.get("reason"))
    return sum(gap != "None" and float(gap) < _LEAST_GAP for gap in gaps)


def _collisions_in_junctions(outputs, entering, step):
    """Count those in SUMO's own output, and those of them in which one of ours was entering."""
    found = [one.attrib for one in ElementTree.parse(outputs / "collisions.xml").iter("collision")]
    found = [one for one in found if one["type"] == "junction"]
    pairs = [
        {(one[who], round(float(one["time"]) / step)) for who in ("collider", "victim")}
        for one in found
    ]
    ours = sum(not entering.isdisjoint(pair) for pair in pairs)
    return {"junction_collisions": len(found), "entering_collisions": ours}


def run_case(
    seed, is_beyond_bounds=False, seconds=500, keys=None, later_steps=0, site=on_a_motorway
):
    """Return a case's summary, with its `seed` and the names of the humans that were `stopped`."""
    keys = ({"traffic.automated": 0.5} if is_beyond_bounds else {}) | (keys or {})
    with tempfile.TemporaryDirectory() as folder:
        case = random_case(seed, folder, seconds, keys, site)
        case = case._replace(stop_every=seconds / 10) if is_beyond_bounds else case
        plant = StoppingHumans(case, is_beyond_bounds, outputs := Path(folder, "outputs"))
        summary = run_trial(
            case.trial, later_steps=later_steps, real_time=case.is_real_time, plant=plant
        )
        step = case.trial.scenario.control.dt
        summary |= {"tight_changes": _tight_changes(outputs), "step": step}
        summary |= _collisions_in_junctions(outputs, plant.entering, step)
    stops = {"stopped": plant.stopped, "in_the_way": plant.in_the_way}
    return summary | {"seed": seed, "real_time": case.is_real_time} | stops


def our_faults(summary):
    """Return the counts, by name, of all that the audit holds against our vehicles."""
    names = (f"{what}_by_ours" for what in ("short_gaps", "collisions", "infeasible_steps"))
    names = (
        *names,
        "our_emergency_stops",
        "refused_commands",
        "tight_changes",
        "entering_collisions",
    )
    return {name: summary[name] for name in names if summary.get(name)}


def unnamed(summary):
    """Return the stopped humans that the summary has room to name as beyond bounds, and omits."""
    named = {line.split()[0] for line in summary["beyond_bounds"]}
    return [name for name in summary["in_the_way"] if name not in named and len(named) < _NAMED]
