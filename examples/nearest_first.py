"""A coordinator: at every merge, the vehicle with the shortest distance goes first.

./cavmerge sim motorway --coordinator examples/nearest_first.py:nearest_first
"""

from itertools import pairwise

from merging_coordinator import Advice, View

REACH = 300.0  # m before a merge, from where its vehicles are put in order


def nearest_first(view: View) -> dict[int, Advice]:
    advice = {}
    for merge in view.merges:
        queue = [car for car in view.approaching(merge) if car.distance < REACH]
        for first, car in pairwise(queue):
            advice[car.vehicle] = Advice(after=first.vehicle)
    return advice
