"""Open a bag from our recorder or the stock one, even if the recording was cut off."""

import json
import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rosbags.serde import SerdeError

from cav_controller.config.declarations import dotted, shown
from cav_controller.config.errors import InputError
from cav_controller.config.old_formats import GROWN_TYPES, implied_by_simulator, law_change
from cav_controller.ros.topic_table import (
    COMMANDS,
    DIAGNOSTICS,
    GUIDANCE,
    LANE_STEPS,
    ON_RAMP_TOPICS,
    ORDER,
    PLAN,
    PLEDGES,
    QP,
    QP_CONTEXT,
    RECORDED,
    SETUP,
    STATES,
    TRAFFIC,
    TRAFFIC_TRUTH,
    TRIPS,
    TRUTH,
    TURN,
    USER_CODE,
    Topic,
)

from ...inputs.scenario import build_scenario, check_format
from ...results.overruling import CodeReport
from .diagnostics import Reports, as_version, sumo_figures
from .schema import completeness_check, stamp_in, typestore, upgraded, user_code_in
from .storage import ZSTD_MAGIC, Channel, DamageError, read_storage, unzstd
from .vehicle_index import FirstAndLastStates

_STORAGE_FILE = re.compile(r".*\.(mcap|db3)(\.zstd)?")
METADATA = "metadata.yaml"
SCENARIO_ENTRY, VERSION_ENTRY = "cavmerge_scenario", "cavmerge_version"  # keys of its custom data
_SEGMENT = 4096  # messages

# The topics that make up the steps, in the order in which one step's messages are published.
STEP_TOPICS = (
    *(TRAFFIC, STATES, ORDER, TURN, PLAN, GUIDANCE),
    *(PLEDGES, LANE_STEPS, QP_CONTEXT, QP, COMMANDS, TRIPS, TRAFFIC_TRUTH, TRUTH),
)
_RANKS = {topic: rank for rank, topic in enumerate(STEP_TOPICS)}
Message = tuple[int, int, bytes]  # the stamp in ns, the place in STEP_TOPICS, and the data


def storage_files(path: Path) -> list[Path]:
    """Return a bag's files in recording order; none if `path` is no bag."""
    if path.name == METADATA:
        path = path.parent
    files = [path] if path.is_file() else list(path.glob("*"))
    files = [file for file in files if _STORAGE_FILE.fullmatch(file.name)]
    # A recorder that was killed while compressing leaves both forms; the plain one is whole.
    files = [file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files]
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(12), file.name))


def _our_topic(name: str, kind: str) -> Topic | None:
    """Return our topic with this name and type, in any namespace; None for a foreign topic."""
    known = (*RECORDED, *ON_RAMP_TOPICS)
    ours = (t for t in known if t.type == kind and f"/{name}".endswith("/" + t.name.lstrip("/")))
    return next(ours, None)


def _is_by_our_recorder(metadata: Path) -> bool:
    return metadata.is_file() and SCENARIO_ENTRY.encode() in metadata.read_bytes()


def _read_metadata(metadata: Path) -> Any:
    """Return the content of metadata.yaml, or None if it is missing or unreadable."""
    try:
        text = metadata.read_text(encoding="utf-8-sig")
        return yaml.safe_load(text)["rosbag2_bagfile_information"]
    except Exception:  # a bad value makes PyYAML raise errors of many built-in types
        return None


def _recorder_version(metadata: Any) -> str | None:
    try:
        return as_version(metadata["custom_data"][VERSION_ENTRY])
    except (LookupError, TypeError):
        return None


class _Reading:
    """One pass over a bag's files.

    It yields the step messages of the first run, and collects the setup, the reports on user code,
    the diagnostics and any damage on the way.
    """

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        self.setup: Any = None
        self.code = CodeReport()
        self.reports = Reports()
        self.of_sumo: dict[str, float] = {}
        self.is_finished = self.in_later_run = False
        self.count = self.unreadable = 0
        self.damage: list[str] = []
        self.channels: dict[Channel, tuple[Topic | None, Callable[[bytes], bool]]] = {}

    def __iter__(self) -> Iterator[Message]:
        for file in self._files:
            try:
                for channel, stored in read_storage(file):
                    self.count += 1
                    topic, is_complete = self.channels.get(channel) or self._register(channel)
                    if topic is None or self.in_later_run:
                        continue
                    try:
                        data = unzstd(stored) if stored.startswith(ZSTD_MAGIC) else stored
                        data = upgraded(topic.type, data) if topic.type in GROWN_TYPES else data
                        is_readable = is_complete(data)
                    except (ValueError, SerdeError):
                        is_readable = False
                    if not is_readable:
                        self.unreadable += 1
                    elif topic in _RANKS:
                        yield stamp_in(data), _RANKS[topic], data
                    elif topic is DIAGNOSTICS:
                        self._take_health(data)
            except DamageError as damage:
                self.damage.append(f"{file.name} {damage}; what followed is lost")

    def _register(self, channel: Channel) -> tuple[Topic | None, Callable[[bytes], bool]]:
        """Work out once what to do with a channel's messages; a long run has millions."""
        topic = _our_topic(*channel)
        handlers: dict[Topic | None, Callable[[bytes], bool]] = {
            SETUP: self._take_setup,
            USER_CODE: self._take_code,
        }
        is_complete = handlers.get(topic) or completeness_check(topic.type if topic else "")
        self.channels[channel] = topic, is_complete
        return topic, is_complete

    def _take_health(self, data: bytes) -> None:
        # The next run's nodes may give their version before its setup, but no breach. And the
        # word that this run has finished may overtake the report of the breach that ended it.
        self.reports.add(data, takes_version=not self.is_finished)
        if self.setup:
            self.of_sumo |= sumo_figures(data, self.setup.run)

    def _take_code(self, data: bytes) -> bool:
        self.code = self.code.joined(user_code_in(data))
        return True

    def _take_setup(self, data: bytes) -> bool:
        setup: Any = typestore().deserialize_cdr(data, SETUP.type)
        self.setup = self.setup or setup
        self.in_later_run = setup.run != self.setup.run
        self.is_finished |= setup.finished and not self.in_later_run
        return True


def _segments(messages: Iterable[Message]) -> Iterator[list[Message]]:
    stream = iter(messages)
    return iter(lambda: list(islice(stream, _SEGMENT)), [])


def data_on(topic: Topic, messages: Iterable[Message]) -> list[bytes]:
    wanted = _RANKS[topic]
    return [data for _, rank, data in messages if rank == wanted]


class Bag:
    """The first run in a rosbag2.

    Opening a bag reads it through once and keeps only an index; `batches` reads it again.
    `losses` describes what could not be read. `version` is the cavmerge version that made the
    bag: that of the controllers if they report one, else that of any of our nodes, else that of
    our recorder. It is None for the bags of releases that stored no version.
    `law_change` says how the bag's control law has changed since, and is None if it has not.
    `of_sumo` has SUMO's own counts, if the bag holds the end of an on-ramp's run.
    """

    def __init__(self, path: Path) -> None:
        self._files = storage_files(path)
        if not self._files:
            raise InputError(f"{path} is not a bag: it must hold .mcap or .db3 files")
        self.name = path.resolve().name if path.is_dir() else path.stem
        self.is_by_our_recorder = _is_by_our_recorder(self._files[0].parent / METADATA)
        reading = _Reading(self._files)
        self._index(reading)
        self.is_finished, self.losses = reading.is_finished, reading.damage
        self.notes = (
            ["the bag holds several runs; only the first is used"] if reading.in_later_run else []
        )
        self.code, self.breaches = reading.code, list(reading.reports.breaches.values())
        self.of_sumo = reading.of_sumo
        if reading.unreadable:
            self.losses.append(f"{reading.unreadable} messages could not be decoded")
        metadata = _read_metadata(self._files[0].parent / METADATA)
        self.version: str | None = (
            reading.reports.of_controllers
            or reading.reports.of_any_node
            or _recorder_version(metadata)
        )
        if path.is_dir() or path.name == METADATA:
            self._compare_with_metadata(metadata, reading.count)
        self._check_that_it_is_ours(path, reading)
        check_format(reading.setup.format_version, str(path))
        try:
            announced = json.loads(reading.setup.scenario or "{}")
            implied = implied_by_simulator(dotted(announced)) if TRUTH in self.spans else {}
            self.scenario = build_scenario(announced, implied)
        except (ValueError, AttributeError, TypeError, RecursionError) as error:
            raise InputError(f"the scenario in {path} is not valid: {error}") from None
        self.law_change = law_change(
            dotted(announced) | dotted(self.scenario.to_dict()), self.version
        )
        if self.law_change:
            self.notes.append(
                f"{self.law_change} since the recording, so today's commands may differ"
            )
        self.lockstep: bool = reading.setup.lockstep
        if self.losses:
            last = self.spans[STATES][1]
            self.losses.append(
                f"{reading.count} whole messages were recovered, up to t = {last:g} s"
            )

    def _index(self, reading: _Reading) -> None:
        self.first_and_last = {STATES: FirstAndLastStates(), TRUTH: FirstAndLastStates()}
        self.spans: dict[Topic, tuple[float, float]] = {}  # each topic's first and last stamp
        self._size, earliest = 0, []
        for segment in _segments(reading):
            self._size += len(segment)
            stamps, ranks = np.array([message[:2] for message in segment]).T
            earliest.append(int(stamps.min()))
            for topic, rank in _RANKS.items():
                if len(times := stamps[ranks == rank] / 1e9):
                    first, last = self.spans.get(topic, (math.inf, -math.inf))
                    self.spans[topic] = (
                        min(first, float(times.min())),
                        max(last, float(times.max())),
                    )
            for topic, first_and_last in self.first_and_last.items():
                first_and_last.add(data_on(topic, segment))
        # A segment's watermark is the earliest stamp in all later segments. Once the segment is
        # read, every message with an earlier stamp has been read too.
        self._watermarks = list(accumulate(reversed([*earliest[1:], math.inf]), min))[::-1]

    def batches(self) -> Iterator[list[Message]]:
        """Yield the step messages in time order. Messages with the same stamp share a batch.

        Recorders do not store messages in exact time order, so those that came early are buffered.
        """
        waiting: list[Message] = []
        passed = -math.inf
        messages = islice(_Reading(self._files), self._size)  # the bag may still be growing
        for segment, watermark in zip(_segments(messages), self._watermarks, strict=False):
            waiting += segment
            if watermark == passed:
                continue
            waiting.sort(key=itemgetter(0, 1))
            passed, ready = watermark, bisect_left(waiting, watermark, key=itemgetter(0))
            if ready:
                yield waiting[:ready]
                del waiting[:ready]

    def _compare_with_metadata(self, metadata: Any, count: int) -> None:
        try:
            listed = {Path(name).name for name in metadata["relative_file_paths"]}
            expected = int(metadata["message_count"])
        except (LookupError, TypeError, ValueError):
            self.losses.append(f"{METADATA} is missing or unreadable, as when a recorder is killed")
            return
        if count < expected:
            self.losses.append(f"{expected - count} of {expected} messages are missing")
            present = {file.name for file in self._files}
            self.losses += [f"{name} is missing" for name in sorted(listed - present)]

    def _check_that_it_is_ours(self, path: Path, reading: _Reading) -> None:
        has = {SETUP: reading.setup, STATES: STATES in self.spans}
        if missing := [f"/{topic.name}" for topic in has if not has[topic]]:
            found = shown(" ".join(sorted({name for name, _ in reading.channels})) or None)
            raise InputError(
                "; ".join([f"{path} is no recording of a merge: it has no {' or '.join(missing)}",
                           f"its topics are {found}", *self.losses])
            )  # fmt: skip
