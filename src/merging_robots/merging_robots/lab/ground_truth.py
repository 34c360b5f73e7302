"""Judge a run in the lab by MuJoCo's true poses and its own count of contacts."""

from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from cav_controller.records import Table
from merging_sim.views.wording import figure

from ..track.lane import Lane
from ..track.layout import Track


def _progress(lane: Lane, points: Table) -> tuple[Table, Table]:
    s, found = lane.locate(points[0])[0], []
    for point in points.tolist():
        found.append(lane.locate(point, s, 20 * lane.spacing))
        s = found[-1][0]
    places, offsets = np.array(found).T
    return places, offsets


def judge(track: Track, log: Path) -> dict[str, Any]:
    """Return lab.json's figures. Gaps count within a lane, and across lanes past the merge."""
    with np.load(log) as stored:
        states, contacts, tick = stored["states"], int(stored["contacts"]), float(stored["tick"])
    p, roads, cars = track.p, [car.road for car in track.cars.values()], []
    merges, widest, least = 0, 0.0, np.inf
    for number, road in enumerate(roads):
        lane = track.lanes[road]
        s, offsets = _progress(lane, states[:, number, 0] + 1j * states[:, number, 1])
        lap = lane.length if track.is_loop else np.inf
        x = track.starts[road] + (s % lap if track.is_loop else s)
        cars.append((x, np.gradient(s, tick), lap))
        first, last = (track.starts[road] + s[[0, -1]] - p.length).tolist()
        merges += int(last // lap - first // lap)
        widest = max(widest, float(np.abs(offsets).max()))

    def past_merge(x: Table, road: int) -> Table:
        """The start of a lap may be on the shared road, where it counts as the end of the last."""
        return (
            np.where(x < track.starts[road] + track.lead, x + track.lanes[road].length, x)
            if track.lead
            else x
        )

    for one, other in permutations(range(len(roads)), 2):
        (x, v, lap), ahead = cars[one], cars[other][0]
        if roads[one] == roads[other]:
            gaps = (ahead - x) % lap
        else:
            x, ahead = (past_merge(cars[n][0], roads[n]) for n in (one, other))
            gaps = np.where((p.length <= x) & (x <= ahead), ahead - x, np.inf)
        least = min(least, float((gaps - p.phi * v - p.delta).min()))
    return {
        "cars": len(roads),
        "merges": merges,
        "seconds": round(len(states) * tick, 6),
        "contacts": contacts,
        "least_margin": least if np.isfinite(least) else None,
        "widest_offset": widest,
        "top_speed": float(states[:, :, 3].max()),
    }


def verdict(figures: dict[str, Any]) -> str:
    contacts, margin = figures["contacts"], figures["least_margin"]
    parts = [
        f"{figures['merges']} merges",
        f"CONTACT in {contacts} steps" if contacts else "no contact",
        f"least margin {figure(margin, 'm', '.3f')}",
        f"at most {figures['widest_offset']:.3f} m off the lane",
    ]
    return f"by MuJoCo's true poses: {', '.join(parts)}"
