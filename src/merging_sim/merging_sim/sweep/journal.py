"""Keep each finished run on disk at once, so that a sweep can resume."""

import fcntl
import json
from pathlib import Path

from cav_controller.config.errors import InputError

from ..engine.compiler import source_digest
from ..inputs.scenario import FORMAT_VERSION, check_format
from ..results.files import naming
from ..results.folder import check_vacant
from ..results.scoring import Summary
from .grid import Point, fingerprint

JOURNAL = "journal.jsonl"
Key = tuple[int, int]  # the point's place in the grid, and the seed


class Journal:
    """One JSON line that identifies the sweep, then one for each run."""

    def __init__(self, folder: Path, points: list[Point]) -> None:
        self._path = folder / JOURNAL
        if not self._path.exists():
            check_vacant(folder, overwrite=False, remedy="choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        self._file = self._path.open("a+b", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is writing to {folder}") from None
        self.results: dict[Key, Summary] = {}
        self.code_changed = False
        *lines, torn = self._path.read_bytes().split(b"\n")
        if lines:
            self._resume(lines, fingerprint(points), folder)
        self._file.truncate(self._path.stat().st_size - len(torn))
        if not lines:
            self._append(
                format_version=FORMAT_VERSION,
                fingerprint=fingerprint(points),
                code=source_digest(),
                scenario=points[0].scenario.to_dict(),
            )

    def _resume(self, lines: list[bytes], expected: str, folder: Path) -> None:
        try:
            head, *runs = map(json.loads, lines)
            version, found, code = head["format_version"], head["fingerprint"], head["code"]
            self.results = {(run["point"], run["seed"]): run["result"] for run in runs}
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._path} is damaged; choose another folder") from None
        check_format(version, str(folder))
        if found != expected:
            raise InputError(f"{folder} holds a sweep with other settings; choose another folder")
        self.code_changed = code != source_digest()

    def is_done(self, key: Key) -> bool:
        """A run that failed is tried again."""
        return key in self.results and "error" not in self.results[key]

    def add(self, key: Key, result: Summary) -> None:
        self._append(point=key[0], seed=key[1], result=result)
        self.results[key] = result

    def _append(self, **entry: object) -> None:
        data = json.dumps(entry).encode() + b"\n"
        with naming(self._path):
            while data:
                data = data[self._file.write(data) :]
