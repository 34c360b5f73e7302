"""Build an on-ramp or a shipped layout, and its demand, for a scenario with no network."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cav_controller.road.map import MAIN, ROADS
from merging_coordinator.chance import uniform

from ...inputs.on_ramp import ACCELERATION_LANE
from ...inputs.scenario import Scenario
from ...inputs.trial import Trial
from . import corridor, point_merges
from .network import netconvert, our_options

_WIDTH = 3.2  # m; SUMO's usual lane
_JUNCTION = 4.0  # m of internal lane, which is taken from the road before or after it
_RAMP_ANGLE = math.radians(8)
_SLOWEST_WISH = 0.88  # of the speed limit
_TRUCK_LENGTH, _TRUCK_SPEED = 16.0, 24.0
# These are purposes of random numbers, apart from those that `chance` lists.
_TRUCK, _WISH, _ROUTE = 100, 101, 103


def _on_ramp(scenario: Scenario, folder: Path) -> Path:
    """The lanes meet at the origin, and the main road runs east."""
    road, lanes = scenario.road, scenario.road.lanes or 1
    ramp, beside = road.ramp_length or road.length, road.acceleration_lane or ACCELERATION_LANE
    main, ramp, down = (max(x, 2 * _JUNCTION) for x in (road.length, ramp, road.downstream))
    # An edge's line is its left side. The ramp ends in a short straight beside the main road.
    side, straight = -lanes * _WIDTH, min(ramp / 4, 30.0)
    slope = ramp - straight
    foot = -straight - slope * math.cos(_RAMP_ANGLE), side - slope * math.sin(_RAMP_ANGLE)
    places = {"main": (-main, 0), "ramp": foot, "merge": (0, 0), "narrows": (beside, 0)}
    places["end"] = (beside + down, 0)
    nodes = [f'<node id="{name}" x="{x}" y="{y}" radius="1"/>' for name, (x, y) in places.items()]
    speed = f'speed="{scenario.limits.v_max}"'
    edges = [
        f'<edge id="main" from="main" to="merge" numLanes="{lanes}" length="{main - _JUNCTION}"'
        f' priority="2" {speed}/>',
        f'<edge id="ramp" from="ramp" to="merge" length="{ramp - _JUNCTION}" priority="1" {speed}'
        f' shape="{foot[0]},{foot[1]} {-straight},{side} 0,{side}"/>',
        f'<edge id="beside" from="merge" to="narrows" numLanes="{lanes + 1}" length="{beside}"'
        f' priority="2" {speed}><lane index="0" acceleration="true"/></edge>',
        f'<edge id="down" from="narrows" to="end" numLanes="{lanes}" length="{down - _JUNCTION}"'
        f' priority="2" {speed}/>',
    ]
    joins = [("ramp", 0, "beside", 0)]
    for lane in range(lanes):
        joins += [("main", lane, "beside", lane + 1), ("beside", lane + 1, "down", lane)]
    links = [
        f'<connection from="{a}" fromLane="{i}" to="{b}" toLane="{j}" length="{_JUNCTION}"'
        f' pass="true" {speed}/>'
        for a, i, b, j in joins
    ]
    return netconvert(folder, nodes, edges, links, ["--offset.disable-normalization"])


class _Layout(NamedTuple):
    network: Callable[[Scenario, Path], Path]
    # For a road and a draw from [0, 1), this gives a route's edges, and its first limit over v_max.
    route: Callable[[int, float], tuple[str, float]]


_LAYOUTS = {
    None: _Layout(_on_ramp, lambda road, _: (f"{ROADS[road]} beside down", 1.0)),
    "corridor": _Layout(corridor.network, corridor.route_of),
    "junction": _Layout(point_merges.junction, point_merges.through_the_junction),
    "roundabout": _Layout(point_merges.roundabout, point_merges.round_the_roundabout),
}


def vehicle_types(scenario: Scenario) -> str:
    limits = scenario.limits
    both = f'sigma="0.5" tau="{scenario.safety.reaction_time}" decel="{-limits.brakes[0]}"'
    both += ' sigmaStep="1"' if scenario.road.layout else ""
    return (
        f'<vType id="car" {both} accel="{limits.u_max}" maxSpeed="{limits.v_max}"/>\n'
        f'<vType id="truck" vClass="truck" {both} accel="{limits.u_max / 2}"'
        f' length="{_TRUCK_LENGTH}" maxSpeed="{min(_TRUCK_SPEED, limits.v_max)}"/>\n'
    )


def _write_demand(trial: Trial, path: Path) -> None:
    traffic, v_max = trial.scenario.traffic, trial.scenario.limits.v_max
    layout = trial.scenario.road.layout
    with path.open("w", encoding="utf-8") as file:
        file.write("<routes>\n")
        for number, arrival in enumerate(trial.arrivals):
            time, road, speed, _ = arrival.item()
            is_truck = uniform(traffic.seed, _TRUCK, number, 0) < traffic.trucks
            draw = uniform(traffic.seed, _WISH, number, 0)
            wish = round(_SLOWEST_WISH + (1 - _SLOWEST_WISH) * draw, 4)
            edges, first = _LAYOUTS[layout].route(road, uniform(traffic.seed, _ROUTE, number, 0))
            # SUMO raises the speedFactor of a vehicle that departs even a rounding error too fast.
            speed = min(
                speed, wish * (first * v_max) - 1e-9, _TRUCK_SPEED if is_truck else math.inf
            )
            lane = "free" if layout else "best" if road == MAIN else 0
            file.write(
                f'<vehicle id="{number}" type="{"truck" if is_truck else "car"}"'
                f' depart="{time:.3f}" departPos="0" departSpeed="{speed}"'
                f' departLane="{lane}" speedFactor="{wish}"><route edges="{edges}"/></vehicle>\n'
            )
        file.write("</routes>\n")


def built_options(trial: Trial, folder: Path, more_files: list[str]) -> dict[str, object]:
    """Write the network and the demand into `folder`, and return SUMO's options for them."""
    options = our_options(trial.scenario)
    types, demand = folder / "types.add.xml", folder / "merge.rou.xml"
    types.write_text(
        f"<additional>\n{vehicle_types(trial.scenario)}</additional>", encoding="utf-8"
    )
    _write_demand(trial, demand)
    if trial.scenario.road.layout:
        del options["time-to-teleport"]  # SUMO's own drivers can block each other in a weave.
    return options | {
        "net-file": _LAYOUTS[trial.scenario.road.layout].network(trial.scenario, folder),
        "additional-files": ",".join([str(types), *more_files]),
        "route-files": demand,
    }
