"""Add a constraint to every vehicle's QP: at most 20 m/s from x = 300 m, as for road works.

Usage: own_constraint.py [FOLDER]
"""

import sys

from cav_controller import Row, Situation
from merging_sim import load_scenario, simulate

START, LIMIT = 300.0, 20.0  # m, m/s
SLOPE, GAIN = 0.05, 1.0  # 1/s: how the allowed speed falls towards START, and the class-K gain


def road_works(now: Situation) -> Row:
    """The barrier is b = LIMIT + SLOPE·max(START − x, 0) − v, and the row is ḃ + GAIN·b ≥ 0."""
    if now.x >= START:
        return Row(coefficient=1.0, limit=GAIN * (LIMIT - now.v))
    barrier = LIMIT + SLOPE * (START - now.x) - now.v
    return Row(coefficient=1.0, limit=-SLOPE * now.v + GAIN * barrier)


scenario = load_scenario("default", {"traffic.vehicles": 10})
summary = simulate(scenario, *sys.argv[1:2], constraints=[road_works])
print(f"{summary['violating_vehicles']} violating, {summary['mean_travel_time']:.1f} s of travel")
