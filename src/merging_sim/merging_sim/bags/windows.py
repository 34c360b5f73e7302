"""Read a bag in windows of time, so that memory does not grow with the bag's length."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_controller.ros.topic_table import COMMANDS, QP, QP_CONTEXT, STATES, TRAFFIC, TRUTH, Topic

from ..inputs.traffic.arrivals import Table
from ..results.states import are_usable, rows_of
from .reader import Bag, Message, data_on
from .schema import decode_flat, decode_states, seconds_in
from .vehicle_index import VehicleIndex

_MESSAGES = 60_000  # in a window
_LOOK_AHEAD = 2.0  # s; a decision may rest on a measurement that was published a little after it
_LOOK_BACK = 120.0  # s for which a vehicle that has left may still be reported on


class Stamped(NamedTuple):
    """A topic's messages as a table, and the stamp of each row."""

    table: Table
    stamps: Table

    def where(self, kept: Table) -> "Stamped":
        return Stamped(self.table[kept], self.stamps[kept])


class Window(NamedTuple):
    """The steps from `start` up to `end`.

    `known` holds the decoded messages, with those before and after that the steps may refer to.
    """

    start: float
    end: float
    rows: Table
    following: Table  # each row's vehicle in its next row; t is NaN if there is none
    known: dict[Topic, Stamped]

    def own(self, topic: Topic) -> Table:
        """Return only those of a topic's messages that are stamped within the window."""
        stamps = self.known[topic].stamps
        return self.known[topic].where((self.start <= stamps) & (stamps < self.end)).table


def decoded(topic: Topic, messages: list[Message]) -> Stamped:
    if topic.type in (STATES.type, TRAFFIC.type):
        return Stamped(*decode_states(data_on(topic, messages), topic.type))
    table = decode_flat(topic.type, data_on(topic, messages))
    return Stamped(table, seconds_in(table, "valid_from" if topic is COMMANDS else "stamp"))


def extended(known: dict[Topic, Stamped], messages: list[Message]) -> dict[Topic, Stamped]:
    return {
        topic: Stamped(*map(np.concatenate, zip(old, decoded(topic, messages), strict=True)))
        for topic, old in known.items()
    }


def _chunks(bag: Bag) -> Iterator[tuple[list[Message], float]]:
    """Yield lists of messages, each with the time up to which the bag has then been read."""
    messages: list[Message] = []
    for batch in bag.batches():
        messages += batch
        if len(messages) >= _MESSAGES:
            yield messages, messages[-1][0] / 1e9
            messages = []
    yield messages, math.inf


def _rows(motion: Stamped, index: VehicleIndex, dt: float, is_true: bool) -> tuple[Table, Table]:
    states, stamps = motion.where(are_usable(motion.table))
    numbers = index.numbers(states["vehicle"])
    # Sorted by time and number, without the repeats of a step that was announced twice.
    keep = np.unique(stamps + 1j * numbers, return_index=True)[1]
    rows = rows_of(states[keep], stamps[keep], numbers[keep], dt)
    if not is_true:
        rows["x"] += rows["v"] * (rows["t"] - states["time"][keep])
    order = np.argsort(rows["vehicle"], kind="stable")
    follows = np.diff(rows["vehicle"][order]) == 0
    following = np.zeros_like(rows)
    following["t"] = np.nan
    following[order[:-1][follows]] = rows[order[1:][follows]]
    return rows, following


def windows(bag: Bag, index: VehicleIndex, source: Topic) -> Iterator[Window]:
    """Yield the whole bag. The rows come from `source`: the true states, or the measured ones."""
    known = {topic: decoded(topic, []) for topic in (STATES, TRUTH, COMMANDS, QP, QP_CONTEXT)}
    start = -math.inf
    for messages, until in _chunks(bag):
        known = extended(known, messages)
        motion = known[source].where(known[source].stamps >= start)
        rows, following = _rows(motion, index, bag.scenario.control.dt, source is TRUTH)
        awaits_more = np.isnan(following["t"]) & (rows["t"] < index.last_seen[rows["vehicle"]])
        end = max(start, rows["t"][awaits_more].min(initial=until - _LOOK_AHEAD))
        count = np.searchsorted(rows["t"], end)
        yield Window(start, end, rows[:count], following[:count], known)
        start = end
        known = {
            topic: old.where(
                np.maximum(old.stamps, index.seen(old.table["vehicle"])[1]) >= end - _LOOK_BACK
            )
            for topic, old in known.items()
        }
