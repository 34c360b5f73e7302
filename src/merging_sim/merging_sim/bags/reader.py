"""Open a bag, whoever recorded it and however that ended."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
import zstandard
from rosbags.serde import SerdeError

from cav_controller.declarations import shown
from cav_controller.errors import InputError
from cav_controller.topic_table import RECORDED, SETUP, STATES, Topic

from ..scenario import build_scenario, check_format
from .schema import is_whole, stamp_in, typestore
from .storage import ZSTD_MAGIC, DamageError, RawMessage, read_storage, unzstd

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
        self._topics: dict[tuple[str, str], Topic | None] = {}
        self._count = 0
        self._setup = None
        self.is_finished = False
        self._collect(self._raw_messages(files))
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

    def _raw_messages(self, files: list[Path]) -> Iterator[RawMessage]:
        for file in files:
            try:
                yield from read_storage(file)
            except DamageError as damage:
                self.losses.append(f"{file.name} {damage}; what followed is lost")

    def _collect(self, raw: Iterator[RawMessage]) -> None:
        unreadable, is_later_run = 0, False
        for name, kind, stored in raw:
            self._count += 1
            if (name, kind) not in self._topics:
                self._topics[name, kind] = _our_topic(name, kind)
            topic = self._topics[name, kind]
            if topic is None or is_later_run:
                continue
            try:
                data = unzstd(stored) if stored.startswith(ZSTD_MAGIC) else stored
                if not is_whole(kind, data):
                    raise ValueError
                is_later_run = topic is SETUP and not self._take_setup(data)
            except (ValueError, SerdeError, zstandard.ZstdError):
                unreadable += 1
                continue
            self.messages[topic].append(data)
        if unreadable:
            self.losses.append(f"{unreadable} messages could not be decoded")
        if is_later_run:
            self.notes.append("the bag holds several runs; only the first is used")

    def _take_setup(self, data: bytes) -> bool:
        """Return False if the message starts another run."""
        setup: Any = typestore().deserialize_cdr(data, SETUP.type)
        self._setup = self._setup or setup
        if setup.run == self._setup.run:
            self.is_finished |= setup.finished
        return bool(setup.run == self._setup.run)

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
            found = shown(" ".join(sorted({name for name, _ in self._topics})) or None)
            raise InputError(
                "; ".join([f"{path} is no recording of a merge: it has no {' or '.join(missing)}",
                           f"its topics are {found}", *self.losses])
            )  # fmt: skip
