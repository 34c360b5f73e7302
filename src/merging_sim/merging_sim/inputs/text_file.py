"""Open a user's file: the one place that checks its size and turns it into text."""

from pathlib import Path

from charset_normalizer import from_bytes

from cav_controller.config.errors import InputError

# Every key and number is ASCII, on which all code pages agree, so the Western one serves for all.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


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
    """Return the text in `data`, with plain line ends."""
    found = from_bytes(data, threshold=100, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
    # The library ranks readings by how much they look like prose, which "½∫u²" in UTF-8 does not.
    readings = map(str, sorted(found, key=lambda reading: reading.encoding != "utf_8"))
    if not (text := next((one for one in readings if "\0" not in one), "")):
        raise InputError(f"{name} is not a text file, or is damaged; save it as UTF-8")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path, limit: int, role: str) -> str:
    """Return the file's text."""
    return decode(read_bytes(path, limit, role), f"{role} {path}")
