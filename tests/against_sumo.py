"""Run a network with and without us, and judge both runs by the files that SUMO writes.

Of our own results, only who drove each vehicle in each step is used.
"""

import re
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from merging_coordinator.api import OURS
from merging_sim import load_scenario
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.network_plant import NetworkPlant
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.simulation import run_trial
from ordinary_networks import random_network
from sumo_sites import program

OUTPUTS = {
    "fcd-output": "fcd.xml",
    "fcd-output.attributes": "speed,lane,type",
    "tripinfo-output": "trips.xml",
    "tripinfo-output.write-unfinished": "true",
    "collision-output": "collisions.xml",
    "lanechange-output": "changes.xml",
    "statistic-output": "statistics.xml",
    "error-log": "warnings.txt",
    "precision": 4,
}
TOO_FAST = 0.2  # m/s
_BRAKING = 2.99  # m/s²; no type here has a lower `decel`
_ANSWERABLE = 3.0  # s for which a collision may be the fault of our driving or our lane change
_STOPPING = 10.0  # s for which an emergency stop may be the fault of a late hand-back


def elements(path, tag):
    return [one.attrib for one in ElementTree.parse(path).iter(tag)]


class Outputs:
    """What SUMO has written into a folder."""

    def __init__(self, folder):
        self.folder = folder
        self.trips = {one["id"]: one for one in elements(folder / "trips.xml", "tripinfo")}
        self.collisions = elements(folder / "collisions.xml", "collision")
        self.changes = elements(folder / "changes.xml", "change")
        (self.counts,) = elements(folder / "statistics.xml", "safety")
        warnings = (folder / "warnings.txt").read_text()
        stops = re.findall(r"Vehicle '(\S+)' performs emergency stop.*time=(\d+\.\d+)", warnings)
        self.emergency_stops = [(name, float(time)) for name, time in stops]
        assert len(stops) == int(self.counts["emergencyStops"]), warnings
        put_down = re.findall(r"Vehicle '(\S+)' ends teleporting.*time=(\d+\.\d+)", warnings)
        self.put_down = {(name, float(time)) for name, time in put_down}
        self.stranded = set(re.findall(r"Teleporting vehicle '(\S+)'; waited too long", warnings))
        self.stranded |= {name for name, trip in self.trips.items() if float(trip["arrival"]) < 0}

    def states(self):
        """Yield (time, name, speed, lane, type) for each vehicle in each step."""
        for _, step in ElementTree.iterparse(self.folder / "fcd.xml"):
            if step.tag == "timestep":
                for one in step:
                    speed, time = float(one.get("speed")), float(step.get("time"))
                    yield time, one.get("id"), speed, one.get("lane"), one.get("type")
                step.clear()


class Limits:
    """The speed that a network's files allow each vehicle, read without any of our code."""

    def __init__(self, folder):
        roots = [ElementTree.parse(path).getroot() for path in folder.glob("site.*.xml")]

        def every(tag):
            return [one for root in roots for one in root.iter(tag)]

        self._types = {one.get("id"): one for one in every("vType")}
        self._by_class = {
            (kind.get("id"), one.get("vClass")): float(one.get("speed"))
            for kind in every("type")
            for one in kind
        }
        self._lanes = {
            lane.get("id"): (float(lane.get("speed")), road.get("type"))
            for road in every("edge")
            for lane in road.iter("lane")
        }
        self._signs = {
            lane: [(float(step.get("time")), float(step.get("speed"))) for step in sign]
            for sign in every("variableSpeedSign")
            for lane in sign.get("lanes").split()
        }

    def allowed(self, time, lane, kind, factor):
        (limit, road), own = self._lanes[lane], self._types.get(kind, {})
        for begin, speed in self._signs.get(lane, ()):
            limit = speed if begin <= time else limit
        limit = min(limit, self._by_class.get((road, own.get("vClass")), limit))
        wish = float(own.get("desiredMaxSpeed", limit))
        return min(factor * min(limit, wish), float(own.get("maxSpeed", "inf")))


class _NotingPlant(NetworkPlant):
    """Notes, for each vehicle, the steps at whose end it has done as we told it."""

    def __init__(self, trial, outputs):
        super().__init__(trial, outputs)
        self.driven = defaultdict(set)

    def move(self, rows):
        for slot in rows["slot"][rows["driver"] == OURS].tolist():
            self.driven[self.register.names[slot]].add(self.step + 1)
        super().move(rows)


class Comparison(NamedTuple):
    plain: Outputs
    ours: Outputs
    summary: dict
    driven: dict  # the steps in which we drove, by the vehicle's name
    dt: float
    limits: Limits

    def drove(self, name, time, within=0.0):
        last = round(time / self.dt)
        steps = range(last - round(within / self.dt), last + 1)
        return not self.driven.get(name, set()).isdisjoint(steps)

    def speeding(self):
        """Return where ours are too fast, and neither brake fully nor have just seen a change."""
        found, before, at_times = [], {}, self.limits.allowed
        for time, name, speed, lane, kind in self.ours.states():
            last_speed, last_kind = before.get(name, (speed, kind))
            before[name] = speed, kind
            if not self.drove(name, time) or (name, time) in self.ours.put_down:
                continue
            trip = self.ours.trips[name]  # It has the speed factor of the vehicle's last type only.
            if kind == last_kind == trip["vType"]:
                factor = float(trip["speedFactor"])
                allowed = max(at_times(t, lane, kind, factor) for t in (time, time - self.dt))
                if speed > allowed + TOO_FAST and speed > last_speed - _BRAKING * self.dt:
                    found.append(f"{name} at {time}: {speed} on {lane}, which allows {allowed:.2f}")
        return found

    def collisions_of_our_making(self):
        """Return those whose collider we drove or had just driven, or whose victim we had moved.

        Some of SUMO's models collide all the time. Among those, only that very step counts.
        """
        changes = (one for one in self.ours.changes if "traci" in one["reason"])
        moved = [(one["id"], float(one["time"]), one["from"]) for one in changes]
        within, found = 0.0 if self.plain.collisions else _ANSWERABLE, []
        for one in self.ours.collisions:
            time, collider, victim = float(one["time"]), one["collider"], one["victim"]
            was_moved = any(
                name == victim and 0 <= time - at <= within and left != one["lane"]
                for name, at, left in moved
            )
            if was_moved or self.drove(collider, time, within):
                found.append(f"{collider} into {victim} at {time}")
        return found

    def faults(self):
        """Return what went wrong with us and not without us, by kind."""
        stops = [one for one in self.ours.emergency_stops if self.drove(*one, _STOPPING)]
        found = {
            "emergency stops": stops[len(self.plain.emergency_stops) :],
            "speeding": self.speeding(),
            "stranded": [] if self.plain.stranded else sorted(self.ours.stranded),
            "collisions": self.collisions_of_our_making(),
        }
        return {kind: cases for kind, cases in found.items() if cases}


def compare(network, keys, later_steps=0):
    """Run plain SUMO and us on a network of `sumo_sites`. Its configuration gains `OUTPUTS`."""
    folder, options = network.parent, "".join(f'<{k} value="{v}"/>' for k, v in OUTPUTS.items())
    network.write_text(
        network.read_text().replace("</configuration>", f"{options}</configuration>")
    )
    subprocess.run([program("sumo"), "-c", network], check=True, capture_output=True)
    trial = surveyed(Trial(load_scenario(network, {"control.solver": "exact"} | keys)))
    plant = _NotingPlant(trial, folder / "ours")
    summary = run_trial(trial, later_steps=later_steps, plant=plant)
    outputs = Outputs(folder), Outputs(folder / "ours")
    return Comparison(*outputs, summary, plant.driven, trial.scenario.control.dt, Limits(folder))


def run_random_network(seed, seconds=240, later_steps=0):
    """Return the faults on one random network, our summary, and both runs' counts."""
    with tempfile.TemporaryDirectory() as folder:
        network, share = random_network(seed, Path(folder), seconds)
        both = compare(network, {"traffic.automated": share}, later_steps)
        counts = {
            f"{who} {what}": len(getattr(outputs, what))
            for who, outputs in (("plain", both.plain), ("our", both.ours))
            for what in ("trips", "emergency_stops", "stranded", "collisions")
        }
        return both.faults(), both.summary, counts
