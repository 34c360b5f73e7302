"""Decide which figures of two runs are fair to compare."""

import dataclasses
import math
from enum import Enum

import numpy as np

from ..views.console import wording_of
from .analysis import Run
from .matching import of_twins, twins


class Obstacle(Enum):
    """A reason why the run with the better figure need not be the better run."""

    ROAD = "the roads differ"
    TRAFFIC = "the traffic differs"
    UNFINISHED = "many trips did not end"
    PRICE = "the price of a second, β, differs"
    GROUPS = "the automated vehicles differ"


def _have_one_road(one: Run, other: Run) -> bool:
    """The site is only the part of a network that is watched, so it may differ on one road."""
    roads = [dataclasses.replace(run.settings.road, site=None) for run in (one, other)]
    lanes = [(run.settings.road.site or {}).get("lanes") for run in (one, other)]
    networks = [run.record.scenario.plant.network for run in (one, other)]
    return roads[0] == roads[1] and (lanes[0] == lanes[1] or networks[0] == networks[1])


def obstacles(one: Run, other: Run) -> list[Obstacle]:
    pairs = twins(one.record, other.record)

    def agree(column: str, tolerance: float = 0.0) -> bool:
        own = of_twins(one.record, list(pairs), column)
        return np.allclose(own, of_twins(other.record, list(pairs.values()), column), 0, tolerance)

    summaries = one.record.summary, other.record.summary
    due = {summary["vehicles"] + (summary.get("never_in") or 0) for summary in summaries}
    step = max(one.settings.control.dt, other.settings.control.dt)
    has_one_traffic = pairs and len(due) == 1 and agree("road") and agree("arrival_time", step)
    found = {
        Obstacle.ROAD: not _have_one_road(one, other),
        Obstacle.TRAFFIC: not (has_one_traffic and agree("arrival_speed", 1e-6)),
        Obstacle.UNFINISHED: any(wording_of(own).is_cut_short(own) for own in summaries),
        Obstacle.PRICE: not math.isclose(one.settings.beta, other.settings.beta),
        Obstacle.GROUPS: not agree("automated"),
    }
    return [obstacle for obstacle, is_found in found.items() if is_found]
