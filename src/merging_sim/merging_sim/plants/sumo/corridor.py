"""The shipped corridor: three lanes, an on-ramp, a weave, another on-ramp, and a drop to two."""

from itertools import accumulate, pairwise
from pathlib import Path

from cav_controller.road.map import MAIN

from ...inputs.scenario import Scenario
from .network import netconvert

# Each edge of the motorway: the x at which it ends, and its lanes.
_EDGES = {"in": (900, 3), "merge_a": (1100, 4), "ab": (1900, 3), "weave": (2250, 4)}
_EDGES |= {"bc": (2700, 3), "merge_c": (2900, 4), "narrowing": (3700, 3), "out": (4400, 2)}
_RAMPS = {"ramp_a": "merge_a", "ramp_b": "weave", "ramp_c": "merge_c"}  # the edge that each joins
_RAMP_FOOT, _EXIT_END = (-250, -45), (170, -25)  # m from where each meets the motorway
_RAMP_LIMIT, _EXIT_LIMIT = 25 / 30, 20 / 30  # of the motorway's
# The routes of those who arrive on the main road and on a ramp, and how many take each.
_WEIGHTS = (
    {("in", "out"): 2200, ("in", "exit"): 900},
    {
        ("ramp_a", "out"): 450,
        ("ramp_a", "exit"): 100,
        ("ramp_b", "out"): 500,
        ("ramp_c", "out"): 450,
    },
)


def _edges_from(first: str, last: str) -> str:
    edges = list(_EDGES)
    end = edges.index("weave") + 1 if last == "exit" else None
    along = edges[edges.index(_RAMPS.get(first, first)) : end]
    return " ".join(dict.fromkeys((first, *along, last)))


def route_of(road: int, draw: float) -> tuple[str, float]:
    weights = _WEIGHTS[road]
    shares = zip(weights, accumulate(weights.values()), strict=True)
    ends = next(ends for ends, upper in shares if draw * sum(weights.values()) < upper)
    return _edges_from(*ends), 1.0 if road == MAIN else _RAMP_LIMIT


def network(scenario: Scenario, folder: Path) -> Path:
    """Each node of the motorway has the name of the edge that ends there."""
    limit, places = scenario.limits.v_max, {"start": (0, 0)}
    places |= {name: (x, 0) for name, (x, _) in _EDGES.items()}
    before = {name: other for other, name in pairwise(places)}
    roads = [(name, before[name], name, lanes, limit, 2) for name, (_, lanes) in _EDGES.items()]
    joins = [("weave", 0, "exit", 0), *((ramp, 0, edge, 0) for ramp, edge in _RAMPS.items())]
    for ramp, edge in _RAMPS.items():
        places[ramp] = places[before[edge]][0] + _RAMP_FOOT[0], _RAMP_FOOT[1]
        roads.append((ramp, ramp, before[edge], 1, _RAMP_LIMIT * limit, 1))
    places["exit"] = places["weave"][0] + _EXIT_END[0], _EXIT_END[1]
    roads.append(("exit", "weave", "exit", 1, _EXIT_LIMIT * limit, 1))
    for a, b in pairwise(_EDGES):  # A ramp's lane is the first, and the last lane is dropped.
        lanes = range(min(_EDGES[a][1], _EDGES[b][1], 3))
        joins += [(a, n + (a in _RAMPS.values()), b, n + (b in _RAMPS.values())) for n in lanes]
    edge = '<edge id="{}" from="{}" to="{}" numLanes="{}" speed="{}" priority="{}"/>'
    link = '<connection from="{}" fromLane="{}" to="{}" toLane="{}"/>'
    nodes = [f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items()]
    return netconvert(
        folder, nodes, [edge.format(*one) for one in roads], [link.format(*one) for one in joins]
    )
