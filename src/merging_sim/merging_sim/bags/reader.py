"""Open a bag, whoever recorded it and however that ended."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
import zstandard
from rosbags.serde import SerdeError

from cav_controller.config.declarations import shown
from cav_controller.config.errors import InputError
from cav_controller.ros.topic_table import RECORDED, SETUP, STATES, Topic

from ..inputs.scenario import build_scenario, check_format
from .schema import stamp_in, typestore, wholeness_test
from .storage import ZSTD_MAGIC, Channel, DamageError, read_storage, unzstd

_STORAGE_FILE = re.compile(r".*\.(mcap|db3)(\.zstd)?")
METADATA = "metadata.yaml"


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


class Bag:
    """The first run in a bag. `losses` say what could not be read."""

    _setup: Any

    def __init__(self, path: Path) -> None:
        files = storage_files(path)
        if not files:
            raise InputError(f"{path} is not a bag: it must hold .mcap or .db3 files")
        self.name = path.resolve().name if path.is_dir() else path.stem
        self.messages: dict[Topic, list[bytes]] = {topic: [] for topic in RECORDED}
        self.losses: list[str] = []
        self.notes: list[str] = []
        self._takers: dict[Channel, Callable[[bytes], None]] = {}
        self._count = self._unreadable = 0
        self._in_later_run = False
        self._setup = None
        self.is_finished = False
        self._collect(files)
        if path.is_dir() or path.name == METADATA:
            self._compare_with_metadata(files)
        self._check_that_it_is_ours(path)
        check_format(self._setup.format_version, str(path))
        try:
            self.scenario = build_scenario(json.loads(self._setup.scenario or "{}"), {})
        except (ValueError, AttributeError, TypeError, RecursionError) as error:
            raise InputError(f"the scenario in {path} is not valid: {error}") from None
        self.lockstep: bool = self._setup.lockstep
        if self.losses:
            last = max(map(stamp_in, self.messages[STATES])) / 1e9
            self.losses.append(f"{self._count} whole messages were recovered, up to t = {last:g} s")

    def _collect(self, files: list[Path]) -> None:
        for file in files:
            try:
                for channel, data in read_storage(file):
                    self._count += 1
                    take = self._takers.get(channel) or self._new_taker(channel)
                    take(data)
            except DamageError as damage:
                self.losses.append(f"{file.name} {damage}; what followed is lost")
        if self._unreadable:
            self.losses.append(f"{self._unreadable} messages could not be decoded")
        if self._in_later_run:
            self.notes.append("the bag holds several runs; only the first is used")

    def _new_taker(self, channel: Channel) -> Callable[[bytes], None]:
        """Work out once what to do with a channel's messages; a long run has millions."""
        topic = _our_topic(*channel)
        kept = self.messages[topic] if topic else []
        is_whole = (
            self._take_setup if topic is SETUP else wholeness_test(topic.type if topic else "")
        )

        def take(stored: bytes) -> None:
            if topic is None or self._in_later_run:
                return
            try:
                data = unzstd(stored) if stored.startswith(ZSTD_MAGIC) else stored
                if is_whole(data):
                    kept.append(data)
                    return
            except (ValueError, SerdeError, zstandard.ZstdError):
                pass
            self._unreadable += 1

        self._takers[channel] = take
        return take

    def _take_setup(self, data: bytes) -> bool:
        setup: Any = typestore().deserialize_cdr(data, SETUP.type)
        self._setup = self._setup or setup
        self._in_later_run = setup.run != self._setup.run
        self.is_finished |= setup.finished and not self._in_later_run
        return True

    def _compare_with_metadata(self, files: list[Path]) -> None:
        try:
            text = (files[0].parent / METADATA).read_text(encoding="utf-8-sig")
            metadata = yaml.safe_load(text)["rosbag2_bagfile_information"]
            listed = {Path(name).name for name in metadata["relative_file_paths"]}
            expected = int(metadata["message_count"])
        except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, RecursionError):
            self.losses.append(f"{METADATA} is missing or unreadable, as when a recorder is killed")
            return
        if self._count < expected:
            self.losses.append(f"{expected - self._count} of {expected} messages are missing")
            self.losses += [
                f"{name} is missing" for name in sorted(listed - {f.name for f in files})
            ]

    def _check_that_it_is_ours(self, path: Path) -> None:
        if missing := [f"/{topic.name}" for topic in (SETUP, STATES) if not self.messages[topic]]:
            found = shown(" ".join(sorted({name for name, _ in self._takers})) or None)
            raise InputError(
                "; ".join([f"{path} is no recording of a merge: it has no {' or '.join(missing)}",
                           f"its topics are {found}", *self.losses])
            )  # fmt: skip
