"""A window of time in a bag. A bag is read in these, so that its length costs no memory."""

from typing import NamedTuple

import numpy as np

from cav_controller.records import Table
from cav_controller.ros.topic_table import COMMANDS, STATES, TRAFFIC, Topic

from .reader import Message, data_on
from .schema import decode_flat, decode_states, seconds_in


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
