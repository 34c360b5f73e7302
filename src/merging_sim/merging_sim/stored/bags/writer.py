"""Write a standard rosbag2, stamped in plant time."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError

from cav_controller.config.errors import RunError
from cav_controller.config.version import VERSION
from cav_controller.ros.topic_table import RECORDED, Topic

from ...files import naming
from .reader import SCENARIO_ENTRY, VERSION_ENTRY
from .schema import stamp_in, typestore

# Humble cannot read version 9, and has no MCAP plug-in by default.
_FORMATS: dict[str, Any] = {
    "mcap": {"storage_plugin": StoragePlugin.MCAP, "version": 9},
    "sqlite3": {"storage_plugin": StoragePlugin.SQLITE3, "version": 8},
}
_FOREVER = QosTime(9223372036, 854775807)


def _offered(topic: Topic) -> Qos:
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=topic.depth,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if topic.latched else QosDurability.VOLATILE,
        deadline=_FOREVER,
        lifespan=_FOREVER,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=_FOREVER,
        avoid_ros_namespace_conventions=False,
    )


class _Numbered:
    """A stand-in for the bag's folder that makes `rosbags` name the storage file NAME_0.

    `ros2 bag reindex` finds only files that are numbered in this way.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self.name = folder, f"{folder.name}_0"

    def __truediv__(self, name: str) -> Path:
        return self._folder / name


def _numbering(storage: Any) -> Any:
    return lambda folder, compression: storage(_Numbered(folder), compression)


class _Writer(Writer):
    STORAGE_PLUGINS: ClassVar = {  # type: ignore[misc]
        plugin: _numbering(storage) for plugin, storage in Writer.STORAGE_PLUGINS.items()
    }


class BagWriter:
    """Writes one bag. metadata.yaml is written last, so a bag that has it is complete."""

    def __init__(self, path: Path, storage: str) -> None:
        self._path = path
        with self._as_run_error():
            self._writer = _Writer(path, **_FORMATS[storage])
            self._writer.set_custom_data(VERSION_ENTRY, VERSION)
            self._writer.open()
            self._connections = {topic: self._connect(topic) for topic in RECORDED}

    def _connect(self, topic: Topic) -> Any:
        return self._writer.add_connection(
            "/" + topic.name.lstrip("/"),
            topic.type,
            typestore=typestore(),
            offered_qos_profiles=[_offered(topic)],
        )

    @contextlib.contextmanager
    def _as_run_error(self) -> Iterator[None]:
        try:
            with naming(self._path):
                yield
        except (WriterError, sqlite3.Error) as error:
            raise RunError(f"{self._path}: {error}") from None

    def set_scenario(self, scenario: str) -> None:
        """Show the scenario in metadata.yaml too. Readers take it from the setup topic."""
        self._writer.set_custom_data(SCENARIO_ENTRY, scenario)

    def write(self, topic: Topic, data: bytes) -> None:
        with self._as_run_error():
            if topic not in self._connections:  # Only an on-ramp's bag lists that road's topics.
                self._connections[topic] = self._connect(topic)
            self._writer.write(self._connections[topic], max(0, stamp_in(data)), data)

    def flush(self) -> None:
        """Pass buffered messages to the operating system, so that they survive a kill."""
        storage: Any = self._writer.storage
        with self._as_run_error():
            if self._writer.storage_plugin == StoragePlugin.SQLITE3:
                storage.conn.commit()
            elif storage.chunk.msgs:
                storage.close_chunk()
                storage.bio.flush()

    def close(self) -> None:
        with self._as_run_error():
            self._writer.close()
