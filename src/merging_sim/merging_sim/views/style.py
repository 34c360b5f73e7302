"""Colours that all views share. They stay distinct under colour blindness."""

from cav_controller.law.model import Status
from cav_controller.road.map import RoadMap

from ..results.rows import VIOLATION

ROAD_COLOURS = ("#0072b2", "#e69f00")
RUN_COLOURS = ("#0072b2", "#d55e00")
LINK_COLOURS = ("#0072b2", "#cc79a7")  # to the vehicle ahead; to the one to merge behind
# By who drives a vehicle on an on-ramp; see `api.HUMAN`.
DRIVER_COLOURS = ("#666666", "#56b4e9", "#0072b2")
DRIVER_FILLS = ("#555555", "#ffffff", "#0072b2")  # from above
DRIVER_WIDTHS = (0.16, 0.36, 0.36)  # as shares of a lane's width
DRIVER_LABELS = ("human", "ours, driven by SUMO", "ours")
SAFE, TIGHT, UNSAFE, INFEASIBLE = "#009e73", "#f0c420", "#d7191c", "#a020c0"
# A car is drawn as infeasible whenever its QP gave no command, for either reason.
UNSOLVED = (Status.INFEASIBLE, Status.SOLVER_FAILED)
TARMAC, ZONE, INK = "#c8ccd0", "#8d99a6", "#222222"
TIGHT_MARGIN = 2.0  # m, for cars that are 5 m long


def tight_margin(road: RoadMap) -> float:
    """Return the margin below which a car is yellow."""
    return TIGHT_MARGIN * (road.body[0] / 5 or 1)


def fault_colour(margin: float, is_infeasible: bool) -> str | None:
    """Return the colour of a car that is below the safe gap or infeasible, and otherwise None."""
    if margin < VIOLATION:
        return UNSAFE
    return INFEASIBLE if is_infeasible else None


def car_colour(margin: float, tight: float, is_infeasible: bool) -> str:
    """Return a car's colour. A margin of NaN means that nobody is ahead, which is safe."""
    return fault_colour(margin, is_infeasible) or (TIGHT if margin < tight else SAFE)
