"""Write files atomically, so that an unfinished one never has its final name."""

import contextlib
import csv
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

# A spreadsheet runs a cell that starts with one of these signs. Some also start a new cell after a
# semicolon, a tab or a carriage return.
_FORMULA = re.compile(r"^(?=\s*[=+@-])|(?<=[;\t\r])(?=[=+@-])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def partial(path: Path) -> Path:
    """Return the name that a file has while it is being written."""
    return path.with_name(path.name + ".partial")


@contextlib.contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Add the file's name to any OSError, since the one for a full disk has none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` if no error is raised."""
    draft = partial(path)
    try:
        with naming(path):
            yield draft
            os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")


def safe_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    return _FORMULA.sub("'", value)


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write a CSV with every key that any row has. None and missing keys become empty cells."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    with whole_file(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(safe_cell, names))
        writer.writerows([safe_cell(row.get(name)) for name in names] for row in rows)


def starts_with(path: Path, header: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(header)) == header
