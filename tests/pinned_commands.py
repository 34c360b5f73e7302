"""Runs of every law and option, and a hash of the commands that each one gives.

`second_release/commands.json` holds the hashes that c3aa474 gave.
"""

import csv
import hashlib
import math
import tempfile
from pathlib import Path

from cav_controller import Controller, Neighbour, Row, Settings
from merging_sim import load_scenario, simulate

TRAFFIC = {
    "road.length": 200,
    "control.dt": 0.2,
    "traffic.vehicles": 8,
    "traffic.main_rate": 1200,
    "traffic.ramp_rate": 1200,
    "traffic.speed": [12, 24],
}
NETWORK = {"network.delay": 0.2, "network.jitter": 0.4, "network.loss": 0.3}
NOISE = {"noise.position": 0.3, "noise.speed": 0.2, "noise.acceleration": 0.2}
SLOW = {"limits.response_time": 0.8, "plant.dead_time": 0.2, "plant.lag": 0.1}
BRAKES = {"limits.emergency_brake": -4, "limits.hardest_brake": -math.inf}
LAWS = {
    "ocbf": {"control.law": "ocbf"},
    "fg_ocbf": {"control.law": "fg_ocbf"},
    "certified": {},
    "trigger": {"control.trigger": 0.2},
    "smooth": {"control.max_jerk": 2},
    "planned": {"control.law": "planned"},
    "planned in FIFO order": {"control.law": "planned", "control.order": "fifo"},
}
OPTIONS = {
    "as it is": {},
    "faults": NETWORK | NOISE | {"traffic.entry": "gap"},
    "approach": {"road.approach": 120, "limits.v_min": 3},
    "no governor": NOISE
    | {"plant.governor": False, "limits.v_max": 24, "traffic.entry": "braking"},
    "real vehicles": NETWORK | NOISE | SLOW | BRAKES | {"plant.fault_share": 0.3},
    "policy": NETWORK,
    "unshielded policy": {"control.shield": False},
    "constraint": {},
}
COLUMNS = ("t", "vehicle", "command", "status", "lower", "upper", "binding", "v_ref", "wish")


def eager(now):
    return 0.5 * (28 - now.v)


def speed_limit(now):
    return Row(1.0, 22 - now.v)


def digest(values):
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def hash_of_run(law, option):
    scenario = load_scenario(overrides=TRAFFIC | LAWS[law] | OPTIONS[option])
    code = {"policy": eager} if "policy" in option else {}
    code |= {"constraints": [speed_limit]} if option == "constraint" else {}
    with tempfile.TemporaryDirectory() as folder:
        simulate(scenario, folder, **code)
        with Path(folder, "trajectories.csv").open() as file:
            return digest([[row[name] for name in COLUMNS] for row in csv.DictReader(file)])


def hash_of_library(law, option):
    """Drive a `Controller` behind two braking vehicles, and leave out a step now and then."""
    values = load_scenario(overrides=TRAFFIC | LAWS[law] | OPTIONS[option]).to_dict()
    constraints = [speed_limit] if option == "constraint" else []
    controller = Controller(
        Settings.read(values), entry_time=0, entry_speed=20, constraints=constraints
    )
    x, v, decisions = 0.0, 20.0, []
    for step in range(100):
        time, seen, u = 0.2 * step, 0.2 * (step - step % 3), -2.0
        ahead = Neighbour(seen, 90 + 20 * seen - 0.25 * seen * seen, 20 - 0.5 * seen, -0.5, 1)
        merging = Neighbour(seen, 50 + 18 * seen, 18.0, 0.0, 2)
        if step % 17 != 16:
            decision = controller.step(time, x, v, ahead=ahead, merging=merging)
            decisions.append([float(value) for value in (*decision[:6], *decision.held)])
            u = decision.u
        x, v = x + 0.2 * v + 0.02 * u, max(v + 0.2 * u, 0.0)
    return digest(decisions)


def hashes(law):
    return {option: [hash_of_run(law, option), hash_of_library(law, option)] for option in OPTIONS}
