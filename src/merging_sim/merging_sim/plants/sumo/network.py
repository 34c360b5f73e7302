"""Build our two roads in SUMO, and start it on them."""

import functools
import os
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import sumo

from cav_controller.config.errors import InputError, RunError
from cav_controller.road.map import MAIN, RAMP, ROADS, pose

from ...files import write_text
from ...inputs.scenario import Scenario
from . import client

LANE = "acceleration lane"
JUNCTIONS = ("zipper", "priority", LANE)
_LANE_SHARE = 0.5  # of the ramp, along which an acceleration lane runs beside the main road
_SIGHT = 100.0  # m before the junction from which a driver sees the other road; zipper's default


def check_step(scenario: Scenario) -> None:
    dt = scenario.control.dt
    if abs(dt - round(dt, 3)) > 1e-12:
        raise InputError(f"control.dt must be whole milliseconds for SUMO; got {dt:g}")


def _build(scenario: Scenario, junction: str, folder: Path) -> Path:
    """The junction's own lanes end at x = L, so a vehicle's odometer gives its x."""
    road, v_max, safety = scenario.road, scenario.limits.v_max, scenario.safety
    shorter = road.length - road.lines[RAMP]
    inside = shorter / 40
    after = (
        road.downstream + (safety.reaction_time + 3 * scenario.control.dt) * v_max + safety.min_gap
    )
    is_lane = junction == LANE
    beside = _LANE_SHARE * shorter if is_lane else 0.0
    nodes = [
        f'<node id="merge" x="{-beside}" y="0" type="{"priority" if is_lane else junction}"/>',
        f'<node id="end" x="{after}" y="0"/>',
    ]
    start = "narrows" if is_lane else "merge"
    edges = [
        f'<edge id="down" from="{start}" to="end" speed="{v_max}" length="{after}" priority="2"/>'
    ]
    links = []
    for number, priority in ((MAIN, 2), (RAMP, 1)):
        name, first = ROADS[number], road.lines[number] - road.approach
        x, y, _ = pose(replace(road, outline=None).map, number, first).tolist()
        nodes.append(f'<node id="{name}" x="{x}" y="{y}"/>')
        edges.append(
            f'<edge id="{name}" from="{name}" to="merge" speed="{v_max}" priority="{priority}"'
            f' length="{road.length - first - (beside or inside)}"/>'
        )
        onward = (
            f'to="beside" toLane="{int(number == MAIN)}"' if is_lane else 'to="down" toLane="0"'
        )
        links.append(
            f'<connection from="{name}" fromLane="0" {onward} length="{inside}"'
            f' speed="{v_max}" visibility="{_SIGHT}"/>'
        )
    if is_lane:
        nodes.append('<node id="narrows" x="0" y="0"/>')
        edges.append(
            f'<edge id="beside" from="merge" to="narrows" speed="{v_max}" length="{beside}"'
            ' numLanes="2"><lane index="1" changeRight="emergency"/></edge>'
        )
        links.append('<connection from="beside" to="down" fromLane="1" toLane="0"/>')
    return netconvert(folder, nodes, edges, links, (["--no-internal-links"] if is_lane else []))


def netconvert(
    folder: Path, nodes: list[str], edges: list[str], links: list[str], flags: Sequence[str] = ()
) -> Path:
    """Build a network in `folder` from <node>, <edge> and <connection> elements."""
    network = folder / "merge.net.xml"
    write_text(network, _converted("".join(nodes), "".join(edges), "".join(links), *flags))
    return network


@functools.lru_cache(maxsize=16)
def _converted(nodes: str, edges: str, links: str, *flags: str) -> str:
    """netconvert takes 0.2 s, and a survey, its run and other seeds all need the same network."""
    with tempfile.TemporaryDirectory() as folder:
        network = Path(folder, "merge.net.xml")
        command = [os.path.join(sumo.SUMO_HOME, "bin", "netconvert"), "-o", str(network)]
        for kind, elements in (("node", nodes), ("edge", edges), ("connection", links)):
            path = Path(folder, f"{kind}s.xml")
            write_text(path, f"<{kind}s>{elements}</{kind}s>")
            command += [f"--{kind}-files", str(path)]
        command += ["--xml-validation", "never", "--precision", "9", *flags]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode:
            raise RunError(f"SUMO's netconvert failed: {result.stderr.strip()}")
        return network.read_text(encoding="utf-8")


def our_options(scenario: Scenario) -> dict[str, object]:
    """Return SUMO's options for any network that we build."""
    check_step(scenario)
    return {
        "step-length": scenario.control.dt,
        "step-method.ballistic": "true",
        "seed": scenario.traffic.seed % 2**31,
        "time-to-teleport": -1,
        "collision.action": "warn",
        "collision.check-junctions": "true",
        "collision.mingap-factor": 0,
        "xml-validation": "never",
        "no-warnings": "true",
        "no-step-log": "true",
    }


def start(
    scenario: Scenario,
    junction: str,
    vehicle_type: Mapping[str, object],
    vehicles: str = "",
    shown_step: float | None = None,
) -> None:
    """Load SUMO with the type `car`, the routes `main` and `ramp`, and these <vehicle> elements."""
    options = our_options(scenario)
    attributes = {"maxSpeed": scenario.limits.v_max, "speedDev": 0, **vehicle_type}
    car = " ".join(f'{name}="{value}"' for name, value in attributes.items())
    onward = "beside down" if junction == LANE else "down"
    routes = "".join(f'<route id="{name}" edges="{name} {onward}"/>' for name in ROADS)
    with tempfile.TemporaryDirectory() as folder:
        demand = Path(folder, "merge.rou.xml")
        write_text(demand, f'<routes><vType id="car" {car}/>{routes}{vehicles}</routes>')
        options |= {
            "net-file": _build(scenario, junction, Path(folder)),
            "route-files": demand,
            "route-steps": 0,  # read them all now, before the folder goes
        }
        try:
            client.start(options, shown_step)
        except client.ERRORS as error:
            raise RunError(f"SUMO did not start: {error}") from None


def colliding_pairs() -> set[frozenset[str]]:
    """Return who SUMO found to overlap in the last step."""
    return {frozenset((c.collider, c.victim)) for c in client.sumo.simulation.getCollisions()}
