"""The shipped junction and roundabout, whose roads have one lane."""

import cmath
import math
from pathlib import Path

from cav_controller.road.map import ROADS

from ...inputs.scenario import Scenario
from .network import netconvert

_EDGE = '<edge id="{}" from="{}" to="{}" speed="{}" priority="{}" {}/>'
_ARMS, _RADIUS, _ARM = 4, 28.0, 300.0  # and m
_RING_LIMIT = 8.3 / 13.9  # of the arms'
_EXITS = 1, 2, 2, 3  # Half of the vehicles go straight on.


def _built(folder: Path, places: dict[str, complex], edges: list[str]) -> Path:
    nodes = [f'<node id="{k}" x="{at.real:.2f}" y="{at.imag:.2f}"/>' for k, at in places.items()]
    return netconvert(folder, nodes, edges, [], ["--no-turnarounds"])


def junction(scenario: Scenario, folder: Path) -> Path:
    places = {"main": -500 + 0j, "ramp": -380 - 120j, "merge": 0j, "end": 400 + 0j}
    roads = ("main", "main", "merge", 2), ("ramp", "ramp", "merge", 1), ("down", "merge", "end", 2)
    limit = scenario.limits.v_max
    return _built(folder, places, [_EDGE.format(*one[:3], limit, one[3], "") for one in roads])


def through_the_junction(road: int, _: float) -> tuple[str, float]:
    return f"{ROADS[road]} down", 1.0


def roundabout(scenario: Scenario, folder: Path) -> Path:
    places, edges, limit = dict[str, complex](), [], scenario.limits.v_max
    for arm in range(_ARMS):
        arc = [cmath.rect(_RADIUS, math.tau * (arm + part / 8) / _ARMS) for part in range(9)]
        node, far, shape = (
            f"n{arm}",
            f"far{arm}",
            " ".join(f"{z.real:.2f},{z.imag:.2f}" for z in arc),
        )
        places |= {node: arc[0], far: arc[0] * (1 + _ARM / _RADIUS)}
        edges += [
            _EDGE.format(f"in{arm}", far, node, limit, 1, ""),
            _EDGE.format(f"out{arm}", node, far, limit, 1, ""),
            _EDGE.format(
                f"ring{arm}",
                node,
                f"n{(arm + 1) % _ARMS}",
                _RING_LIMIT * limit,
                2,
                f'shape="{shape}"',
            ),
        ]
    ring = " ".join(f"ring{arm}" for arm in range(_ARMS))
    return _built(folder, places, [*edges, f'<roundabout edges="{ring}"/>'])


def round_the_roundabout(road: int, draw: float) -> tuple[str, float]:
    """The main road has two opposite arms, and the ramp the other two."""
    side, turn = divmod(int(draw * 2 * len(_EXITS)), len(_EXITS))
    arms = [(road + 2 * side + step) % _ARMS for step in range(_EXITS[turn] + 1)]
    return " ".join((f"in{arms[0]}", *(f"ring{arm}" for arm in arms[:-1]), f"out{arms[-1]}")), 1.0
