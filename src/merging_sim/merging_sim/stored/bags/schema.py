"""Our message types for `rosbags`, and fast decoding of the ones with a fixed layout."""

import functools
import os
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from cav_controller.config.errors import RunError
from cav_controller.config.old_formats import ADDED_FIELDS, FIELDS_OF_FIRST_USER_CODE
from cav_controller.records import Table

_LITTLE_ENDIAN_CDR = b"\x00\x01"
HEADER = 4  # bytes before the payload, from whose start CDR aligns
_STAMPS = struct.Struct(">iI"), struct.Struct("<iI")
FIRST_STATE = 16  # in a list's payload: after the stamp and the count, aligned
# The messages that are a stamp and a list of vehicles, and the type of each vehicle.
_STATES = "merging_msgs/msg/VehicleStates"
_USER_CODE, _FIRST_USER_CODE = "merging_msgs/msg/UserCode", "merging_msgs/msg/FirstUserCode"
_LISTS = {
    _STATES: "merging_msgs/msg/VehicleState",
    "merging_msgs/msg/Traffic": "merging_msgs/msg/RoadUser",
    "merging_msgs/msg/LaneOrder": "merging_msgs/msg/LanePlace",
}


def _definitions() -> Path:
    """Find the .msg files: in a wheel, in a checkout, or in a sourced workspace."""
    package = Path(__file__).resolve().parents[2]
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for parent in (package / "sources", package.parents[1], *(Path(p, "share") for p in prefixes)):
        if (folder := parent / "merging_msgs" / "msg").is_dir():
            return folder
    raise RunError("the definitions of merging_msgs were not found; source its workspace")


@functools.cache
def typestore() -> Typestore:
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in _definitions().glob("*.msg"):
        store.register(
            get_types_from_msg(path.read_text(encoding="utf-8"), f"merging_msgs/msg/{path.stem}")
        )
    fields = store.fielddefs[_USER_CODE][1]
    store.register({_FIRST_USER_CODE: ([], fields[:FIELDS_OF_FIRST_USER_CODE])})
    return store


def user_code_in(data: bytes) -> Any:
    """Decode a UserCode message. One of an earlier release ends before the coordinator's fields."""
    try:
        return typestore().deserialize_cdr(data, _USER_CODE)
    except SerdeError:
        return typestore().deserialize_cdr(data, _FIRST_USER_CODE)


def stamp_in(data: bytes) -> int:
    """Return a message's stamp in ns. Every recorded type starts with one."""
    sec, nanosec = _STAMPS[data[1] & 1].unpack_from(data, HEADER)
    return int(sec * 1_000_000_000 + nanosec)


def _layout(
    type_name: str, without: frozenset[str], offset: int = 0, prefix: str = ""
) -> list[tuple[str, Any, int]]:
    """Return (dotted name, type, offset) for each field of a type whose size is fixed."""
    fields: list[tuple[str, Any, int]] = []
    for name, (kind, detail) in typestore().fielddefs[type_name][1]:
        if name in without:
            continue
        if kind == Nodetype.NAME:
            fields += _layout(str(detail), without, offset, f"{prefix}{name}.")
        elif kind == Nodetype.ARRAY:  # of float64, which is all that our messages have
            number = np.dtype(("<f8", (int(str(detail[1])),)))
            fields.append((prefix + name, number, offset + -offset % 8))
        else:
            number = np.dtype(str(detail[0])).newbyteorder("<")
            fields.append((prefix + name, number, offset + -offset % number.itemsize))
        offset = fields[-1][2] + fields[-1][1].itemsize
    return fields


@functools.cache
def dtype_of(type_name: str, without: frozenset[str] = frozenset()) -> "np.dtype[Any]":
    """Return a fixed-size type's layout in CDR, or the one that it had without some fields."""
    names, formats, offsets = zip(*_layout(type_name, without), strict=True)
    return np.dtype({"names": names, "formats": formats, "offsets": offsets})


def completeness_check(type_name: str) -> Callable[[bytes], bool]:
    """Return a function that says whether a message of this type is complete enough to decode."""
    if type_name.endswith(("/VehicleStates", "/Traffic")):
        each = dtype_of(_LISTS[type_name]).itemsize

        def has_its_states(data: bytes) -> bool:
            count = state_count(data)
            return fits(data, FIRST_STATE + count * each if count else 12)

        return has_its_states
    if type_name.endswith(("/Command", "/QpStep", "/QpContext", "/LaneStep", "/Trip")):
        size = dtype_of(type_name).itemsize
        return lambda data: fits(data, size)
    return lambda data: len(data) >= HEADER + 8  # only the stamp is read


def fits(data: bytes, payload: int) -> bool:
    """Say whether the data is little-endian CDR of this size. Writers may pad its end."""
    return 0 <= len(data) - HEADER - payload < 8 and data.startswith(_LITTLE_ENDIAN_CDR)


def state_count(data: bytes) -> int:
    """Return how many vehicles a VehicleStates or Traffic message lists."""
    return int.from_bytes(data[HEADER + 8 : HEADER + 12], "little")


def upgraded(type_name: str, data: bytes) -> bytes:
    """Return a message in today's form, if it lacks the fields that its type has gained.

    Its length says which form it has. Its bag may not, as Humble stores no definitions.
    """
    item = _LISTS.get(type_name)
    start, count = (FIRST_STATE, state_count(data)) if item else (0, 1)
    old = dtype_of(item or type_name, frozenset(ADDED_FIELDS))
    if not (count and fits(data, start + count * old.itemsize)):
        return data
    records = np.zeros(count, dtype_of(item or type_name))
    records[list(old.names or ())] = np.frombuffer(data, old, count, HEADER + start)
    for name in records.dtype.names or ():
        if (field := name.rpartition(".")[2]) in ADDED_FIELDS:
            records[name] = ADDED_FIELDS[field]
    return data[: HEADER + start] + records.tobytes()


def decode_flat(type_name: str, messages: Sequence[bytes]) -> Table:
    """Decode messages without lists into one table; a long run has a million of them."""
    layout = dtype_of(type_name)
    return np.frombuffer(b"".join([m[HEADER : HEADER + layout.itemsize] for m in messages]), layout)


def decode_states(messages: Sequence[bytes], type_name: str = _STATES) -> tuple[Table, Table]:
    """Decode VehicleStates or Traffic messages into one table, and each row's stamp (s)."""
    layout, start = dtype_of(_LISTS[type_name]), HEADER + FIRST_STATE
    counts = [state_count(message) for message in messages]
    parts = [m[start : start + n * layout.itemsize] for m, n in zip(messages, counts, strict=True)]
    stamps = np.repeat([stamp_in(message) / 1e9 for message in messages], counts)
    return np.frombuffer(b"".join(parts), layout), stamps


def seconds_in(table: Table, field: str) -> Table:
    times: Table = table[f"{field}.sec"] + table[f"{field}.nanosec"] / 1e9
    return times
