"""Open a user's file: the one place that checks its size and works out its encoding."""

import codecs
from pathlib import Path

from cav_controller.config.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int, role: str) -> bytes:
    """Return the file's content; `role` names it in errors."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{role} must be a readable file; {path}: {error.strerror}") from None
    if not data.strip():
        raise InputError(f"{role} {path} is empty")
    if len(data) > limit:
        raise InputError(f"{role} {path} is over the limit of {limit / 1e6:g} MB")
    return data


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, and normalise line ends.

    Every key and number is ASCII, on which all code pages agree, so cp1252 serves for them all.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} starts as {encoding} but is damaged or cut off") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path, limit: int, role: str) -> str:
    """Return the file's text."""
    return decode(read_bytes(path, limit, role), f"{role} {path}")
