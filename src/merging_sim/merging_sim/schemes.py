"""What each scheme runs with in the simulator. `Settings.law` says which one a run has."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cav_controller.config.settings import Settings
from cav_controller.law.model import LANES, ORDERED

from .engine.fleet import Round
from .engine.lane_round import LANE_ROUND
from .engine.ordered_round import ORDERED_ROUND
from .engine.plant import Plant
from .extras import require
from .inputs.trial import Trial
from .plants.exact.plant import ExactPlant
from .results.lanes.scoring import LaneScorer
from .results.ordered.scoring import OrderedScorer
from .results.scoring import Scorer

if TYPE_CHECKING:
    from .stored.bags.reader import Bag
    from .stored.bags.recording import Recording


class Scheme(NamedTuple):
    new_plant: Callable[[Trial, Path | None], Plant]  # The path is for SUMO's own outputs.
    round: Round
    scorer: type[Scorer]


def _point_plant(trial: Trial, outputs: Path | None) -> Plant:
    if trial.scenario.plant.model == "exact":
        return ExactPlant(trial)
    require("sumo")
    from .plants.sumo.plant import SumoPlant

    return SumoPlant(trial)


def _network_plant(trial: Trial, outputs: Path | None) -> Plant:
    from .plants.sumo.network_plant import NetworkPlant

    return NetworkPlant(trial, outputs)


SCHEMES = {
    ORDERED: Scheme(_point_plant, ORDERED_ROUND, OrderedScorer),
    LANES: Scheme(_network_plant, LANE_ROUND, LaneScorer),
}


def scheme_of(settings: Settings) -> Scheme:
    return SCHEMES[settings.law.scheme]


def open_recording(bag: "Bag") -> "Recording":
    from .stored.bags.lane_recording import LaneRecording
    from .stored.bags.ordered_recording import OrderedRecording

    return (LaneRecording if bag.scenario.is_on_ramp else OrderedRecording)(bag)
