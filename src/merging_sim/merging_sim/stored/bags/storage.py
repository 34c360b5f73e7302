"""Get every whole message out of one storage file, even if it is cut off or damaged.

The libraries' readers need the index at a file's end, or drop the whole of a last, partial chunk.
The readers here yield (channel, data), and raise `DamageError` after the last whole message.
"""

import contextlib
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import lz4.frame

from ...files import naming

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd  # rosbags brings it

Channel = tuple[str, str]  # a topic's name and type
RawMessage = tuple[Channel, bytes]

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MCAP_MAGIC, _SQLITE_MAGIC = b"\x89MCAP0\r\n", b"SQLite format 3\0"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = 22  # channel, sequence number and two times
_CUT_OFF = "is cut off"


class DamageError(Exception):
    """The rest of a file is lost. The message completes "the file ..."."""


def _string(body: bytes, offset: int) -> tuple[str, int]:
    (size,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + size].decode(), offset + 4 + size


def unzstd(data: bytes) -> bytes:
    """Decompress as much as there is. Raises ValueError if it is damaged."""
    try:
        return zstd.ZstdDecompressor().decompress(data)
    except zstd.ZstdError as error:
        raise ValueError(error) from None


class _Mcap:
    """Walks the records of https://mcap.dev/spec in file order."""

    def __init__(self) -> None:
        self._schemas: dict[int, str] = {}
        self._channels: dict[int, Channel] = {}
        self.has_footer = False

    def walk(self, data: bytes) -> Iterator[RawMessage]:
        offset, end, head, read_head = 0, len(data), _RECORD.size, _RECORD.unpack_from
        while (start := offset + head) <= end:
            opcode, size = read_head(data, offset)
            offset = start + size
            if opcode == _CHUNK:
                yield from self.walk(self._unpack(data[start:offset], offset <= end))
            if offset > end or opcode == 0:
                raise DamageError(_CUT_OFF)
            if opcode == _MESSAGE:
                channel = data[start] | data[start + 1] << 8
                yield self._channels[channel], data[start + _MESSAGE_HEAD : offset]
            elif opcode == _SCHEMA:
                (schema,) = struct.unpack_from("<H", data, start)
                self._schemas[schema] = _string(data, start + 2)[0]
            elif opcode == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", data, start)
                self._channels[channel] = _string(data, start + 4)[0], self._schemas.get(schema, "")
            elif opcode == _FOOTER:
                self.has_footer = True
                return

    @staticmethod
    def _unpack(chunk: bytes, is_whole: bool) -> bytes:
        (checksum,) = struct.unpack_from("<I", chunk, 24)
        compression, offset = _string(chunk, 28)
        records = chunk[offset + 8 :]
        if compression == "zstd":
            records = unzstd(records)
        elif compression == "lz4":
            records = lz4.frame.LZ4FrameDecompressor().decompress(records)
        elif compression:
            raise DamageError(f"uses the unknown compression {compression!r}")
        if is_whole and checksum and checksum != zlib.crc32(records):
            raise DamageError("has a chunk that fails its checksum")
        return records


def _mcap_messages(path: Path) -> Iterator[RawMessage]:
    walker, size = _Mcap(), path.stat().st_size
    try:
        with path.open("rb") as file:
            file.seek(len(_MCAP_MAGIC))
            while not walker.has_footer and (head := file.read(_RECORD.size)):
                yield from walker.walk(head + file.read(min(_RECORD.unpack(head)[1], size)))
    except (struct.error, LookupError, ValueError, RuntimeError):
        raise DamageError("is cut off or damaged") from None
    if not walker.has_footer:
        raise DamageError(_CUT_OFF)


def _sqlite_messages(path: Path, original: Path, scratch: Path) -> Iterator[RawMessage]:
    page = max(int.from_bytes(_start_of(path)[16:18], "big"), 1)
    page, size = 65536 if page == 1 else page, path.stat().st_size
    journals = [end for end in ("-journal", "-wal") if os.path.exists(f"{original}{end}")]
    address = f"{path.absolute().as_uri()}?immutable=1"
    if journals or size % page:  # a copy, since opening a killed recorder's database changes it
        copy = shutil.copyfile(path, scratch / "copy.db3")
        os.truncate(copy, size - size % page)
        for end in journals:
            shutil.copyfile(f"{original}{end}", f"{copy}{end}")
        address = copy.as_uri()
    try:
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # tolerates missing pages
            rows = database.execute("SELECT id, name, type FROM topics")
            topics = {number: (name, kind) for number, name, kind in rows}
            for topic, blob in database.execute("SELECT topic_id, data FROM messages ORDER BY id"):
                yield topics[topic], bytes(blob)
    except (sqlite3.Error, KeyError, TypeError):
        raise DamageError("is cut off or damaged") from None


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def read_storage(path: Path) -> Iterator[RawMessage]:
    """Read an .mcap or .db3 file, or a zstd-compressed one, a little at a time."""
    with tempfile.TemporaryDirectory() as scratch:
        plain = path
        if _start_of(path).startswith(ZSTD_MAGIC):
            plain = Path(scratch, "unpacked")
            # Unpack as much as possible. The readers below then report the file as cut off.
            with (
                zstd.open(path) as packed,
                naming(plain),
                plain.open("wb") as unpacked,
                contextlib.suppress(zstd.ZstdError, EOFError),
            ):
                while part := packed.read1():
                    unpacked.write(part)
        if _start_of(plain).startswith(_MCAP_MAGIC):
            yield from _mcap_messages(plain)
        elif _start_of(plain).startswith(_SQLITE_MAGIC):
            yield from _sqlite_messages(plain, path, Path(scratch))
        else:
            raise DamageError("is empty, or neither MCAP nor sqlite3")
