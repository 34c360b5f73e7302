"""Open a bag, whoever recorded it and however that ended."""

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

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.ros.topic_table import (
    COMMANDS,
    DIAGNOSTICS,
    ORDER,
    PLAN,
    PLEDGES,
    QP,
    QP_CONTEXT,
    RECORDED,
    SETUP,
    STATES,
    TRUTH,
    TURN,
    USER_CODE,
    Topic,
)

from ..inputs.scenario import (
    FIRST_DEFAULTS,
    Scenario,
    build_scenario,
    check_format,
    is_of_the_first_release,
)
from ..results.overruling import CodeReport
from .roster import Sightings
from .schema import stamp_in, typestore, wholeness_test
from .storage import ZSTD_MAGIC, Channel, DamageError, read_storage, unzstd
from .version import ReportedVersions, as_version

_STORAGE_FILE = re.compile(r".*\.(mcap|db3)(\.zstd)?")
METADATA = "metadata.yaml"
SCENARIO_ENTRY, VERSION_ENTRY = "cavmerge_scenario", "cavmerge_version"  # keys of its custom data
_SEGMENT = 4096  # messages

# The topics that make up the steps, in the order in which one step's messages come about.
STEP_TOPICS = (STATES, ORDER, TURN, PLAN, PLEDGES, QP_CONTEXT, QP, COMMANDS, TRUTH)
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
    """Match in any namespace."""
    ours = (t for t in RECORDED if t.type == kind and f"/{name}".endswith("/" + t.name.lstrip("/")))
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
    """One pass over a bag's files. It yields the first run's steps, and notes all else."""

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        self.setup: Any = None
        self.code = CodeReport()
        self.versions = ReportedVersions()
        self.is_finished = self.in_later_run = False
        self.count = self.unreadable = 0
        self.damage: list[str] = []
        self.channels: dict[Channel, tuple[Topic | None, Callable[[bytes], bool]]] = {}

    def __iter__(self) -> Iterator[Message]:
        for file in self._files:
            try:
                for channel, stored in read_storage(file):
                    self.count += 1
                    topic, is_whole = self.channels.get(channel) or self._learn(channel)
                    if topic is None or self.in_later_run:
                        continue
                    try:
                        data = unzstd(stored) if stored.startswith(ZSTD_MAGIC) else stored
                        is_readable = is_whole(data)
                    except (ValueError, SerdeError):
                        is_readable = False
                    if not is_readable:
                        self.unreadable += 1
                    elif topic in _RANKS:
                        yield stamp_in(data), _RANKS[topic], data
                    elif topic is DIAGNOSTICS and not self.is_finished:
                        self.versions.add(data)  # later reports may be from the next run's nodes
            except DamageError as damage:
                self.damage.append(f"{file.name} {damage}; what followed is lost")

    def _learn(self, channel: Channel) -> tuple[Topic | None, Callable[[bytes], bool]]:
        """Work out once what to do with a channel's messages; a long run has millions."""
        topic = _our_topic(*channel)
        takers: dict[Topic | None, Callable[[bytes], bool]] = {
            SETUP: self._take_setup,
            USER_CODE: self._take_code,
        }
        is_whole = takers.get(topic) or wholeness_test(topic.type if topic else "")
        self.channels[channel] = topic, is_whole
        return topic, is_whole

    def _take_code(self, data: bytes) -> bool:
        heard: Any = typestore().deserialize_cdr(data, USER_CODE.type)
        self.code = self.code.joined(heard)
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
    """

    def __init__(self, path: Path) -> None:
        self._files = storage_files(path)
        if not self._files:
            raise InputError(f"{path} is not a bag: it must hold .mcap or .db3 files")
        self.name = path.resolve().name if path.is_dir() else path.stem
        self.is_by_our_recorder = _is_by_our_recorder(self._files[0].parent / METADATA)
        reading = _Reading(self._files)
        self._outline(reading)
        self.is_finished, self.losses = reading.is_finished, reading.damage
        self.notes = ["the bag holds several runs; only the first is used"] * reading.in_later_run
        self.code = reading.code
        if reading.unreadable:
            self.losses.append(f"{reading.unreadable} messages could not be decoded")
        metadata = _read_metadata(self._files[0].parent / METADATA)
        self.version: str | None = (
            reading.versions.of_controllers
            or reading.versions.of_any_node
            or _recorder_version(metadata)
        )
        if path.is_dir() or path.name == METADATA:
            self._compare_with_metadata(metadata, reading.count)
        self._check_that_it_is_ours(path, reading)
        check_format(reading.setup.format_version, str(path))
        try:
            self.announced = json.loads(reading.setup.scenario or "{}")
            self.scenario = build_scenario(self.announced, {})
        except (ValueError, AttributeError, TypeError, RecursionError) as error:
            raise InputError(f"the scenario in {path} is not valid: {error}") from None
        if TRUTH in self.spans and is_of_the_first_release(self.announced):
            self.scenario = self.as_first_released()
        self.lockstep: bool = reading.setup.lockstep
        if self.losses:
            last = self.spans[STATES][1]
            self.losses.append(
                f"{reading.count} whole messages were recovered, up to t = {last:g} s"
            )

    def as_first_released(self) -> Scenario:
        """Return the scenario as the first release took it: it always relied on a governor."""
        return build_scenario(self.announced, {"plant.governor": True}, FIRST_DEFAULTS)

    def _outline(self, reading: _Reading) -> None:
        self.sightings = {STATES: Sightings(), TRUTH: Sightings()}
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
            for topic, sightings in self.sightings.items():
                sightings.add(data_on(topic, segment))
        # For each segment, the earliest stamp that comes after it.
        self._watermarks = list(accumulate(reversed([*earliest[1:], math.inf]), min))[::-1]

    def batches(self) -> Iterator[list[Message]]:
        """Yield the steps' messages in time order. Those of one stamp are in one batch.

        Recorders store topics somewhat out of step. Only what is out of order waits in memory.
        """
        waiting: list[Message] = []
        passed = -math.inf
        messages = islice(_Reading(self._files), self._size)  # it may still be growing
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
