"""Motorways of any sequence of ramps, weaves, exits and lane drops, as a user would make them."""

import math
import random

from sumo_sites import edge, links, node, scenario

PIECES = ("ramp", "weave", "exit", "fork", "left fork", "right ends", "left ends", "widening")


class Motorway:
    """Add pieces in driving order. Its edges are m0, m1 and so on, with `onN` and `offN` beside."""

    def __init__(self, lanes, speed=30, bend=0.0, side=-1):
        self.lanes, self._speed, self._bend, self._side = lanes, speed, bend, side
        self._place, self._heading = 0j, 1 + 0j
        self.nodes, self.edges, self.links = node("n0", 0), "", ""
        self.entries, self.exits = {"m0": 0}, {}  # each one's edge, and its place along the road
        self.count, self._onward = 0, None  # The last edge's lanes that go on.

    def road(self, length, lanes=None, pairs=None, to=None):
        """Add an edge. `pairs` links the lanes that go on, counted from 0, to its own."""
        lanes, name, start = lanes or self.lanes, f"m{self.count}", self._place
        points = [start]
        for _ in range(4):
            self._heading *= complex(
                math.cos(self._bend * length / 4), math.sin(self._bend * length / 4)
            )
            points.append(points[-1] + self._heading * length / 4)
        self._place, self.count = points[-1], self.count + 1
        shape = " ".join(f"{one.real:.2f},{one.imag:.2f}" for one in points) if self._bend else ""
        self.nodes += "" if to else node(f"n{self.count}", self._place.real, self._place.imag)
        self.edges += edge(
            name, f"n{self.count - 1}", to or f"n{self.count}", lanes, self._speed, shape=shape
        )
        if self._onward:
            pairs = pairs or [(n, n) for n in range(len(self._onward))]
            self.links += links(
                f"m{self.count - 2}", name, [(self._onward[a], b) for a, b in pairs]
            )
        self._onward = list(range(lanes))
        return name

    def _slip_road(self, is_exit, speed, side=1):
        name = f"{'off' if is_exit else 'on'}{self.count}"
        far = self._place + self._heading * complex(
            220 if is_exit else -220, 60 * side * self._side
        )
        ends = f"n{self.count}", name
        self.nodes += node(name, far.real, far.imag)
        self.edges += edge(name, *(ends if is_exit else ends[::-1]), 1, speed, priority=1)
        (self.exits if is_exit else self.entries)[name] = self.count
        return name

    def add(self, piece, length=200, slip_speed=22):
        """Add one of `PIECES`. A plain road must follow it."""
        lanes, last = self.lanes, f"m{self.count - 1}"
        shifted = [(n, n + 1) for n in range(lanes)]
        if piece in ("ramp", "weave"):
            ramp = self._slip_road(False, slip_speed)
            last = self.road(length, lanes + 1, shifted)
            self.links += links(ramp, last, [(0, 0)])
        elif piece == "exit":  # It has a lane to slow down in.
            last = self.road(length, lanes + 1, [(0, 0), *shifted])
        elif piece == "widening":
            self.lanes += 1
            self.road(length, pairs=[*((n, n) for n in range(lanes)), (lanes - 1, lanes)])
        if piece in ("weave", "exit", "fork", "left fork"):
            is_left = piece == "left fork"
            away = self._slip_road(True, slip_speed, -1 if is_left else 1)
            self.links += links(last, away, [(lanes - 1 if is_left else 0, 0)])
        if piece in ("ramp", "weave", "exit", "right ends"):
            del self._onward[0]
        elif piece == "left ends":
            del self._onward[-1]
        self.lanes = len(self._onward)

    def close_ring(self, length):
        last = self.road(length, to="n0")
        self.links += links(last, "m0", [(n, n) for n in range(self.lanes)])

    def flow(self, start, end, rate, seconds, kind="car"):
        return (
            f'<flow id="{start}_{end}" type="{kind}" from="{start}" to="{end}" end="{seconds}"'
            f' period="exp({rate / 3600:.5f})" departLane="random" departSpeed="max"/>'
        )

    def flows(self, main, ramp, seconds, kind="car", leaving=0.15):
        """Return so many vehicles an hour from each entry. Some take each exit that follows."""
        text = ""
        for start, place in self.entries.items():
            rate = main if start == "m0" else ramp
            for end in (one for one, at in self.exits.items() if at > place):
                text += self.flow(start, end, leaving * rate, seconds, kind)
                rate *= 1 - leaving
            text += self.flow(start, f"m{self.count - 1}", rate, seconds, kind)
        return text

    def written(self, folder, **rest):
        """Further keywords are those of `sumo_sites.scenario`."""
        return scenario(folder, self.nodes, self.edges, self.links, {}, **rest)


def motorway_of(*pieces, lanes=2, between=400, **shape):
    road = Motorway(lanes, **shape)
    road.road(between)
    for piece in pieces:
        road.add(piece)
        road.road(between)
    return road


def random_motorway(draw: random.Random, is_left_hand: bool):
    """Return a motorway with two to four pieces, and the fewest lanes that it has."""
    lanes, bend = draw.choice([1, 2, 2, 3]), draw.choice([0, 0, 1 / 900, -1 / 1500])
    road = Motorway(lanes, draw.choice([17, 25, 30, 33]), bend, 1 if is_left_hand else -1)
    road.road(draw.choice([200, 400]))
    for _ in range(draw.randint(2, 4)):
        pieces = [one for one in PIECES if road.lanes > 1 or "ends" not in one]
        piece = draw.choice([*pieces[: None if road.lanes < 4 else -1], "ramp", "weave"])
        road.add(piece, draw.choice([80, 150, 250]), draw.choice([11, 17, 25]))
        road.road(draw.choice([100, 200, 400]))
        lanes = min(lanes, road.lanes)
    return road, lanes
