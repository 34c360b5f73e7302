"""Which processes run, with which parameters. The launch files and `cavmerge` both read this."""

import atexit
import json
import os
import tempfile
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any

from cav_controller.config.errors import InputError
from cav_controller.config.parameters import MOST_AT_ONCE

from ..extras import require
from ..files import naming
from ..inputs.options import Options, code_of, overrides_of, scenario_of
from ..inputs.scenario import with_solver_resolved
from ..inputs.scenario_file import find_scenario
from ..inputs.trial import Trial
from ..plants.sumo.survey import check_gui, surveyed
from ..stored.claim import claim_run_folder
from ..stored.lock import lock
from ..stored.record import notes_on_code
from ..views.display import display_problem
from .options import PARTS

_SIMULATOR_SILENCE = 10.0  # s after which a simulator on this machine counts as dead
MOST_RESTARTS = 10


class ExitPolicy(Enum):
    """A process's exit policy: what happens to the run when that process ends."""

    LEADS = auto()  # the run ends with it
    RESTARTS = auto()  # started again if it is killed; any other early end ends the run
    RECORDS = auto()  # if it is killed the run goes on, but has failed; an error ends the run
    SHOWS = auto()  # the run goes on without it


@dataclass(frozen=True)
class Process:
    name: str
    package: str
    executable: str
    duty: ExitPolicy
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass
class Graph:
    """The processes to start, and notes to show to the user.

    A graph that `owns_plant` is a whole run, and so gets a ROS domain or a namespace to itself.
    """

    processes: list[Process]
    owns_plant: bool
    notes: list[str]
    has_own_clock: bool = False

    @property
    def awaits_first_step(self) -> bool:
        handoffs = (process.parameters.get("handoff") for process in self.processes)
        return any(map(os.path.exists, filter(None, handoffs)))


def controlling(parts: list[str], options: Options, coordinator: dict[str, Any]) -> list[Process]:
    """Return the coordinator and the controllers' host, as far as `parts` names them."""
    code = code_of(options)
    if code.coordinator and "coordinator" not in parts:
        raise InputError("your coordinator needs the coordinator's node, which is not started here")
    if (code.policy or code.constraints) and "controllers" not in parts:
        raise InputError("policy and constraints need the controllers, which are not started here")
    host: dict[str, Any] = {"skip": ",".join(map(str, options.get("skip", ())))}
    host |= {"policy": code.policy} | (
        {"constraints": list(code.constraints)} if code.constraints else {}
    )
    coordinator = coordinator | {"coordinator": code.coordinator}
    processes = [
        Process(
            "coordinator", "merging_coordinator", "coordinator", ExitPolicy.RESTARTS, coordinator
        ),
        Process("controllers", "cav_controller", "host", ExitPolicy.RESTARTS, host),
    ]
    return [process for process in processes if process.name in parts]


def watching(options: Options, recorded: list[str], notes: list[str]) -> list[Process]:
    """Return the processes that only observe: the markers, and any recorder and viewer."""
    processes = [Process("markers", "merging_sim", "markers", ExitPolicy.SHOWS)]
    if bag := options["record"]:
        require("bags")
        if os.path.lexists(bag):
            raise InputError(f"record must name a new folder; {bag} exists")
        if options["storage"] == "sqlite3" and set("?#%") & set(os.path.abspath(bag)):
            raise InputError(f"record must be a path without ?, # or % for sqlite3; got {bag}")
        parameters = {"bag": os.path.abspath(bag), "storage": options["storage"]}
        parameters["wait_for"] = ",".join(recorded)
        processes.append(
            Process("recorder", "merging_sim", "recorder", ExitPolicy.RECORDS, parameters)
        )
    if options["view"] and (problem := display_problem()):
        notes.append(f"no live view: {problem}; the run goes on without it")
    elif options["view"]:
        processes.append(Process("viewer", "merging_sim", "viewer", ExitPolicy.SHOWS))
    return processes


def awaited(processes: list[Process], *names: str) -> str:
    """Return the plant's `wait_for`: `names`, and any recorder and viewer."""
    return ",".join(
        [*names, *(one.name for one in processes if one.name in ("recorder", "viewer"))]
    )


def new_marker() -> Path:
    """Create an empty temporary file, which a process can remove to tell the launcher something."""
    descriptor, name = tempfile.mkstemp(prefix="cavmerge-")
    os.close(descriptor)
    atexit.register(Path(name).unlink, missing_ok=True)
    return Path(name)


def new_handoff(trial: Trial | None = None) -> str:
    """Create the hand-off file, which passes `trial`, if any, to the plant. Return its path.

    The plant removes the file at its first step, which tells the launcher that the run has begun.
    """
    path = new_marker()
    lock(path)  # This shows `join_claim` that the launcher is alive.
    if trial:
        with naming(path), path.open("wb") as file:
            trial.save(file)
    return str(path)


def claimed_run(options: Options) -> tuple[Trial, Path]:
    """Check a run's input, and claim its folder."""
    trial = surveyed(Trial(with_solver_resolved(scenario_of(options), in_graph=True)))
    if options["lockstep"] and trial.scenario.plant.latency:
        raise InputError(
            "plant.latency must be 0 in lockstep, where the plant waits for every command; run it"
            " in real time, or with sim"
        )
    if trial.scenario.plant.model == "sumo":
        require("sumo")
    if options.get("gui"):
        check_gui(trial)
    source = find_scenario(options["scenario"])
    if "policy" in options:
        trial.notes += notes_on_code(source, code_of(options).load(trial.settings))
    return trial, claim_run_folder(options["out"], "run", options["overwrite"], trial, source)


def run_graph(options: Options) -> Graph:
    """Describe a run. All input is checked here, before any process starts."""
    notes: list[str] = []
    parts, has_simulator = options["only"], "simulator" in options["only"]
    coordinator = {"timeout": _SIMULATOR_SILENCE} if has_simulator else {}
    processes = controlling(parts, options, coordinator)
    if has_simulator or "coordinator" in parts or options["record"] or options["view"]:
        processes += watching(options, list(PARTS if has_simulator else parts), notes)
    if has_simulator:
        trial, folder = claimed_run(options)
        notes.append(f"law {trial.scenario.control.law}, solver {trial.scenario.control.solver}")
        for host in (one for one in processes if one.name == "controllers"):
            host.parameters["crowd"] = 0 if options["lockstep"] else min(trial.crowd, MOST_AT_ONCE)
        parameters = {name: options[name] for name in ("lockstep", "speed", "no_steps", "gui")}
        parameters |= {"handoff": new_handoff(trial), "out": str(folder)}
        parameters["wait_for"] = awaited(processes, "coordinator", "controllers", "markers")
        processes.insert(
            0, Process("simulator", "merging_sim", "simulator", ExitPolicy.LEADS, parameters)
        )
    elif options["scenario"] != "default" or overrides_of(options):
        raise InputError("without the simulator, leave out the scenario: the plant announces it")
    return Graph(processes, set(PARTS) <= set(parts), notes)


def replay_graph(options: Options) -> Graph:
    """Describe a replay. The player checks the bag."""
    if not options["bag"]:
        raise InputError("name the bag to replay, as in bag:=runs/bag")
    require("bags")
    if not os.path.exists(options["bag"]):
        raise InputError(f"bag must be a rosbag2 folder or file; {options['bag']} does not exist")
    if options["set"] and not options["live"]:
        raise InputError("set changes the live controllers, so it needs live")
    notes: list[str] = []
    live = ["coordinator", "controllers"] if options["live"] else []
    parameters = {name: options[name] for name in ("bag", "rate", "loop", "start", "live")}
    if options["set"]:  # ROS cannot pass an empty list as a parameter, as it has no type
        parameters["set"] = options["set"]
    others = [*controlling(live, options, {}), *watching(options, ["player", *live], notes)]
    parameters["wait_for"] = awaited(others, "markers", *live)
    parameters["labels"] = json.dumps(code_of(options).load().labels)
    parameters["handoff"] = new_handoff()
    player = Process("player", "merging_sim", "player", ExitPolicy.LEADS, parameters)
    return Graph([player, *others], True, notes)
