"""Junction merges and roundabouts, as a user would make them."""

import cmath
import math
import random
import re
from typing import NamedTuple

from sumo_sites import edge, links, node, scenario


class Site(NamedTuple):
    nodes: str
    edges: str
    links: str
    trips: dict  # the share of the demand, by first and last edge

    def flows(self, rate, seconds, kind="car"):
        """Return so many vehicles an hour in all."""
        return "".join(
            f'<flow id="{start}_{end}" type="{kind}" from="{start}" to="{end}" end="{seconds}"'
            f' period="exp({rate * share / 3600:.5f})" departLane="best" departSpeed="max"/>'
            for (start, end), share in self.trips.items()
        )

    def written(self, folder, options=None, **rest):
        """Further keywords are those of `sumo_sites.scenario`."""
        options = {"collision.check-junctions": "true"} | (options or {})
        return scenario(folder, *self[:3], {}, options=options, **rest)


def _node(name, place, kind="priority"):
    return node(name, round(place.real, 2), round(place.imag, 2), kind)


def junctions(*kinds, lanes=1, angle=20, speed=22, minor_speed=None, between=300, side=-1):
    """A main road, with a minor road that runs into its outer lane at a junction of each kind."""
    nodes, edges = node("n0", -300), edge("m0", "n0", "n1", lanes, speed)
    joins, trips = "", {("m0", f"m{len(kinds)}"): 0.65}
    for number, kind in enumerate(kinds, 1):
        place, minor, onward = between * (number - 1), f"on{number}", f"m{number}"
        nodes += node(f"n{number}", place, kind=kind)
        nodes += _node(minor, place - cmath.rect(250, -side * math.radians(angle)))
        edges += edge(minor, minor, f"n{number}", 1, minor_speed or speed, priority=1)
        edges += edge(onward, f"n{number}", f"n{number + 1}", lanes, speed)
        joins += links(f"m{number - 1}", onward, [(n, n) for n in range(lanes)])
        joins += links(minor, onward, [(0, 0)])
        trips[minor, f"m{len(kinds)}"] = 0.35 / len(kinds)
    nodes += node(f"n{len(kinds) + 1}", between * (len(kinds) - 1) + 300)
    return Site(nodes, edges, joins, trips)


def roundabout(arms=4, radius=20, speed=14, ring_speed=8, lanes=1, side=-1, exit_speed=None):
    """Its edges are `inN`, `outN` and `ringN`. A low `exit_speed` backs up into the ring."""
    nodes, edges, numbers = "", "", range(arms)
    for arm in numbers:
        arc = [cmath.rect(radius, -side * math.tau * (arm + part / 8) / arms) for part in range(9)]
        near, far = f"n{arm}", f"far{arm}"
        nodes += _node(near, arc[0]) + _node(far, arc[0] * (1 + 200 / radius))
        edges += edge(f"in{arm}", far, near, 1, speed, priority=1)
        edges += edge(f"out{arm}", near, far, 1, (not arm and exit_speed) or speed, priority=1)
        shape = " ".join(f"{one.real:.2f},{one.imag:.2f}" for one in arc)
        edges += edge(f"ring{arm}", near, f"n{(arm + 1) % arms}", lanes, ring_speed, shape=shape)
    edges += f'<roundabout edges="{" ".join(f"ring{arm}" for arm in numbers)}"/>'
    trips = {(f"in{a}", f"out{b}"): (0.2 if a == b else 1) for a in numbers for b in numbers}
    return Site(nodes, edges, "", {ends: w / sum(trips.values()) for ends, w in trips.items()})


def _moved(text, number):
    """Move a site's elements north, and give them names of their own."""
    text = re.sub(r"\b(n|m|on|in|out|ring|far)(?=\d)", rf"s{number}\1", text)
    return re.sub(
        r'(?:(?<= y=")|(?<=\d,))-?[\d.]+', lambda y: f"{float(y[0]) + 1000 * number:.2f}", text
    )


def random_sites(draw: random.Random, is_left_hand: bool, count: int):
    """Return one network of so many sites, which share each step's fixed cost, and its demand."""
    sites = [_random_site(draw, 1 if is_left_hand else -1) for _ in range(count)]
    total = sum(rate for _, rate in sites)
    parts = (
        "".join(_moved(site[part], n) for n, (site, _) in enumerate(sites)) for part in range(3)
    )
    trips = {
        (_moved(start, n), _moved(end, n)): share * rate / total
        for n, (site, rate) in enumerate(sites)
        for (start, end), share in site.trips.items()
    }
    return Site(*parts, trips), total


def _random_site(draw, side):
    """Return a roundabout or a row of junctions, and a demand for it that may be too much."""
    if draw.random() < 0.45:
        arms = draw.choice([3, 4, 4, 5])
        radius, ring_speed = draw.choice([(14, 6), (20, 8), (28, 8), (40, 11)])
        speed, exit_speed = draw.choice([8, 14, 14, 22]), draw.choice([None] * 5 + [3])
        site = roundabout(arms, radius, speed, ring_speed, 1, side, exit_speed)
        return site, draw.uniform(700, 1700)
    kinds = draw.choices(
        ["priority", "zipper", "right_before_left"], [5, 3, 1], k=draw.choice([1, 1, 2])
    )
    lanes = draw.choice([1, 1, 1, 2]) if "right_before_left" not in kinds else 1
    site = junctions(
        *kinds,
        lanes=lanes,
        angle=draw.choice([10, 20, 45, 90]),
        speed=draw.choice([8, 14, 22, 30]),
        minor_speed=draw.choice([None, 8, 14]),
        between=draw.choice([60, 150, 300]),
        side=side,
    )
    return site, draw.uniform(600, 1500) * (1 + 0.3 * (lanes > 1))
