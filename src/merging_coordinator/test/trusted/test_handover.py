"""Go through every interleaving of the protocol's messages, for a few vehicles and rounds.

Every briefing and pledge that was ever sent may arrive at any later moment, again, or never. A
vehicle may decline any offer, the planner may want any order at any round, and the coordinator and
each controller may restart.
"""

import math
import os
from itertools import combinations, islice, permutations
from typing import NamedTuple

import pytest

from cav_controller.law.model import NOBODY
from cav_controller.law.ordered.pledge import UNBOUND, Briefing, answer, unbound
from cav_controller.road.map import MAIN, RAMP
from merging_coordinator.trusted import handover
from merging_coordinator.trusted.handover import Crossing, enrol, forget

FIELDS = ("knowledge", "sure", "offer", "trusted_from")
SLOW = pytest.mark.skipif(
    not os.environ.get("CAVMERGE_TEST_SLOW"), reason="slow; ./cavmerge test --all runs it"
)


class Car(NamedTuple):
    bond: tuple
    truly_behind: int  # a controller that takes over brakes, which keeps the old bond
    briefings: frozenset
    pledges: frozenset


class State(NamedTuple):
    time: int
    restarts: int
    entries: tuple
    cars: tuple


def put(items, place, item):
    return (*items[:place], item, *items[place + 1 :])


def briefing(time, offer):
    return Briefing(time, NOBODY, NOBODY, NOBODY._replace(vehicle=offer), False, 0.0, 0.0)


class Model:
    def __init__(self, roads, rounds, restarts):
        self.roads, self.rounds = roads, rounds
        count = len(roads)
        self.pairs = [(a, b) for a, b in combinations(range(count), 2) if roads[a] != roads[b]]
        same_road = set(combinations(range(count), 2)) - set(self.pairs)
        self.orders = [
            order
            for order in permutations(range(count))
            if all(order.index(a) < order.index(b) for a, b in same_road)
        ]
        entries, cars = [{} for _ in roads], []
        for serial, road in enumerate(roads):
            enrol(Crossing(entries, range(count), serial), entries[serial], serial, road, 0)
            behind = entries[serial]["offer"]
            bond = answer(unbound(0), briefing(0, behind), True)
            cars.append(Car(bond, behind, frozenset({(0, behind)}), frozenset()))
        self.start = State(0, restarts, tuple(map(self.packed, entries)), tuple(cars))

    @staticmethod
    def packed(entry):
        return tuple(entry[field] for field in FIELDS)

    def entry(self, state, serial):
        entry = dict(zip(FIELDS, state.entries[serial], strict=True))
        return entry | {"serial": serial, "road": self.roads[serial], "appeared": 0}

    def round(self, state, order):
        time, entries = state.time + 1, [self.entry(state, n) for n in range(len(order))]
        handover.make_offers(Crossing(entries, order, len(order)), time)
        cars = tuple(
            car._replace(briefings=car.briefings | {(time, entry["offer"])})
            for car, entry in zip(state.cars, entries, strict=True)
        )
        return State(time, state.restarts, tuple(map(self.packed, entries)), cars)

    def hear_pledge(self, state, serial, pledge):
        handover.take_pledge(entry := self.entry(state, serial), *pledge)
        return state._replace(entries=put(state.entries, serial, self.packed(entry)))

    @staticmethod
    def with_bond(state, serial, bond):
        car, held = state.cars[serial], bond.merging.vehicle
        truly = car.truly_behind if held == UNBOUND else held
        car = Car(bond, truly, car.briefings, car.pledges | {(bond.pledged, held)})
        return state._replace(cars=put(state.cars, serial, car))

    def successors(self, state):
        if state.time < self.rounds:
            yield from (self.round(state, order) for order in self.orders)
        for serial, car in enumerate(state.cars):
            for pledge in car.pledges if state.time < self.rounds else ():
                yield self.hear_pledge(state, serial, pledge)
            for sent in car.briefings:
                for is_safe in (False, True):
                    yield self.with_bond(state, serial, answer(car.bond, briefing(*sent), is_safe))
            if state.restarts:
                fewer = state._replace(restarts=state.restarts - 1)
                yield self.with_bond(fewer, serial, unbound(state.time))
        if state.restarts:
            entries = [self.entry(state, serial) for serial in range(len(self.roads))]
            for entry in entries:
                forget(entry, state.time)
            yield state._replace(
                restarts=state.restarts - 1, entries=tuple(map(self.packed, entries))
            )

    def reachable(self):
        seen, todo = {self.start}, [self.start]
        while todo:
            yield (state := todo.pop())
            news = set(self.successors(state)) - seen
            seen |= news
            todo += news

    def is_safe(self, state):
        behind = [car.truly_behind for car in state.cars]
        return all(behind[a] >= b or behind[b] >= a for a, b in self.pairs)

    def settled(self, state, order):
        """Let all messages through from now on, and return who is behind whom."""
        for _ in range(len(order) + 3):
            state = self.round(state, order)
            for serial, car in enumerate(state.cars):
                bond = answer(car.bond, briefing(*max(car.briefings)), True)
                state = self.with_bond(state, serial, bond)
                state = self.hear_pledge(state, serial, (bond.pledged, bond.merging.vehicle))
            assert self.is_safe(state)
        return [car.bond.merging.vehicle for car in state.cars]

    def wanted(self, order):
        return [
            max((b for b in order[: order.index(a)] if self.roads[b] != road), default=-1)
            for a, road in enumerate(self.roads)
        ]


@pytest.mark.parametrize(
    ("roads", "rounds", "restarts"),
    [
        ((RAMP, MAIN), 4, 0),
        ((RAMP, MAIN), 2, 1),
        pytest.param((RAMP, MAIN), 3, 1, marks=SLOW),
        pytest.param((RAMP, MAIN), 2, 3, marks=SLOW),
        pytest.param((MAIN, RAMP, MAIN), 2, 1, marks=SLOW),
    ],
)
def test_of_any_two_vehicles_one_is_always_bound_and_any_change_can_finish(roads, rounds, restarts):
    model, reversed_pairs = Model(roads, rounds, restarts), 0
    for count, state in enumerate(model.reachable()):
        assert model.is_safe(state), state
        reversed_pairs += state.cars[1].truly_behind < 0
        for order in model.orders if count % 100 == 0 else ():
            assert model.settled(state, order) == model.wanted(order), state
    assert reversed_pairs


def test_the_search_finds_the_fault_in_a_protocol_that_trusts_old_pledges(monkeypatch):
    take_pledge = handover.take_pledge
    monkeypatch.setattr(
        handover, "take_pledge", lambda entry, _, to: take_pledge(entry, math.inf, to)
    )
    model = Model((RAMP, MAIN), 3, 0)
    assert not all(map(model.is_safe, islice(model.reachable(), 10**6)))
