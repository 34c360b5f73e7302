"""Colours that all views share. They stay distinct under colour blindness."""

import math

from cav_controller.config.sections import Road

from ..results.tables import VIOLATION

ROAD_COLOURS = ("#0072b2", "#e69f00")
RUN_COLOURS = ("#0072b2", "#d55e00")
LINK_COLOURS = ("#0072b2", "#cc79a7")  # to the vehicle ahead; to the one to merge behind
# By who drives a vehicle on an on-ramp; see `road_users.HUMAN`.
DRIVER_COLOURS = ("#666666", "#56b4e9", "#0072b2")
DRIVER_FILLS = ("#555555", "#ffffff", "#0072b2")  # from above
DRIVER_WIDTHS = (0.16, 0.36, 0.36)  # as shares of a lane's width
DRIVER_LABELS = ("human", "ours, driven by SUMO", "ours")
SAFE, TIGHT, UNSAFE = "#009e73", "#f0c420", "#d7191c"
TARMAC, ZONE, INK = "#c8ccd0", "#8d99a6", "#222222"
TIGHT_MARGIN = 2.0  # m, for cars that are 5 m long


def tight_margin(layout: Road) -> float:
    """Return the margin below which a car is yellow."""
    return TIGHT_MARGIN * float(layout.outline["car"][0] / 5 if layout.outline else 1)


def margin_colour(margin: float, tight: float) -> str:
    """Return a car's colour. A margin of NaN means that nobody is ahead, which is safe."""
    if math.isnan(margin) or margin >= tight:
        return SAFE
    return UNSAFE if margin < VIOLATION else TIGHT
