"""Rebuild a run from its bag, and score it with the same audit as a live one."""

import math
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.rows import ROW_NAMES
from cav_controller.records import Table
from cav_controller.ros.topic_table import COMMANDS, QP, QP_CONTEXT, Topic

from ...files import naming
from ...results.measures.figures import Columns
from ...results.rows import ROW
from ...results.scoring import Roster, Scorer, Summary, full_summary
from ..csv_tables import joined
from ..record import Record
from .faults import Fault
from .lookup import exactly_at, latest_at
from .reader import Bag, Message
from .schema import seconds_in
from .windows import Stamped, Window, decoded, extended


class Recording(ABC):
    """The run in a bag. A scheme says which topics hold its motion, and how to check that.

    Iterate over `audited()` once, and then call `summary()`. `absent` counts what the bag lacks.
    Its keys, such as "steps whose command", are the start of a sentence in the summary's notes.
    """

    topics: ClassVar[tuple[Topic, ...]]  # those that are decoded
    messages_at_once: ClassVar[int]
    scored_by: ClassVar[type[Scorer]]
    source: Topic  # the one that the rows come from

    def __init__(self, bag: Bag) -> None:
        self.bag, self.notes = bag, [*bag.losses, *bag.notes]
        self.settings = Settings.read(bag.scenario.to_dict())
        self.absent: Counter[str] = Counter()
        self.has_stand_ins = self.begins_late = False
        self._vehicles: list[Columns] = []
        self.roster, sink = self._prepare(), self._vehicles.append
        self.scorer = self.scored_by(bag.scenario, self.roster, sink, is_real_time=not bag.lockstep)

    @abstractmethod
    def _prepare(self) -> Roster: ...

    @abstractmethod
    def _window(self, known: dict[Topic, Stamped], start: float, until: float) -> Window:
        """Return the steps from `start` that are whole, when the bag is read `until` some time."""

    @abstractmethod
    def _is_needed(self, messages: Stamped, start: float) -> Table:
        """Say which messages the steps from `start` on may refer to."""

    @abstractmethod
    def _audit(self, window: Window) -> None:
        """Put the decisions into the rows, score them, and count what the bag lacks."""

    @abstractmethod
    def _figures(self) -> tuple[Summary, bool]:
        """Return the run's figures, and whether it came to its end."""

    @abstractmethod
    def faults(self, window: Window) -> Iterator[Fault]:
        """Check an audited window's decisions, their inputs, and the motion."""

    def ids(self, rows: Table) -> Table:
        """Return the vehicles' numbers in the bag's messages."""
        return rows["vehicle"]

    def _chunks(self) -> Iterator[tuple[list[Message], float]]:
        """Yield lists of messages, each with the time up to which the bag has then been read."""
        messages: list[Message] = []
        for batch in self.bag.batches():
            messages += batch
            if len(messages) >= self.messages_at_once:
                yield messages, messages[-1][0] / 1e9
                messages = []
        yield messages, math.inf

    def audited(self) -> Iterator[Window]:
        """Yield the bag's windows, with the commands and the margins filled into their rows."""
        known, start = {topic: decoded(topic, []) for topic in self.topics}, -math.inf
        for messages, until in self._chunks():
            window = self._window(extended(known, messages), start, until)
            self._audit(window)
            yield window
            start = window.end
            known = {k: old.where(self._is_needed(old, start)) for k, old in window.known.items()}

    def summary(self) -> Summary:
        figures, is_whole = self._figures()
        stopped = (
            None if is_whole and self.bag.is_finished else "the recording ends before the run does"
        )
        mode, notes = "lockstep" if self.bag.lockstep else "real time", list(self.notes)
        if absent := [f"{n} {what} is not in the bag" for what, n in self.absent.items() if n]:
            notes.append("not checked: " + ", ".join(absent))
        summary = full_summary(
            self.bag.scenario, mode, stopped, None, notes, figures, self.bag.code
        )
        breaches = {"out_of_bounds": self.bag.breaches} if self.bag.breaches else {}
        return summary | {"version": self.bag.version} | breaches

    def record(self) -> Record:
        """Audit the whole bag. The rows go to a temporary file, which can be read many times."""
        spool, sizes = tempfile.TemporaryFile(), []  # noqa: SIM115
        for window in self.audited():
            if len(rows := window.rows[self.scorer.counted(window.rows)]):
                with naming(f"a temporary file in {tempfile.gettempdir()}"):
                    sizes.append(spool.write(rows.tobytes()))
                    spool.flush()

        def batches() -> Iterator[Table]:
            for end, size in zip(np.cumsum(sizes).tolist(), sizes, strict=True):
                spool.seek(end - size)
                yield np.frombuffer(spool.read(size), ROW)

        weakref.finalize(batches, spool.close)
        summary, count = self.summary(), sum(sizes) // ROW.itemsize
        return Record(
            self.bag.name, self.bag.scenario, batches, joined(self._vehicles), summary, count
        )


def latest_commands(window: Window, ids: Table, times: Table) -> tuple[Table, Table]:
    """Return the place of each vehicle's last command up to a time, or −1, and when that ends."""
    commands, starts = window.known[COMMANDS]
    found = latest_at(commands["vehicle"], starts, ids, times)
    return found, np.append(seconds_in(commands, "valid_until"), -np.inf)[found]


def add_reports(window: Window, rows: Table, solved: Table) -> None:
    """Copy into each row what only its QP report knows. `solved` is that one's place, or −1."""
    places, (extras, stamps) = np.flatnonzero(solved >= 0), window.known[QP_CONTEXT]
    reports = window.known[QP].table[solved[places]]
    wished = exactly_at(extras["vehicle"], stamps, reports["vehicle"], reports["time"])
    rows["wish"][places] = np.append(extras["wish"], np.nan)[wished]
    rows["v_ref"][places] = reports["reference_speed"]
    rows["lower"][places], rows["upper"][places] = reports["lower"], reports["upper"]
    rows["binding"][places] = np.where(reports["binding"] < len(ROW_NAMES), reports["binding"], 0)
