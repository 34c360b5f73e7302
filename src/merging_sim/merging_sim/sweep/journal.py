"""Keep each finished run on disk at once, so that a sweep can resume."""

import contextlib
import hashlib
import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cav_controller.config.declarations import dotted
from cav_controller.config.errors import InputError
from cav_controller.config.old_formats import defaults_of_sweep

from ..files import naming
from ..inputs.scenario import FILE_KEYS, FORMAT_VERSION, SECTIONS, build_scenario, check_format
from ..results.scoring import Summary
from ..simulation import run_trial
from ..stored.claim import check_vacant
from .grid import Point, code_digest

JOURNAL = "journal.jsonl"
Key = tuple[int | str, int]  # the point's place in the grid, or its name, and the seed


class Outcome(NamedTuple):
    """What a sweep or a comparison has to say at its end."""

    text: str
    rows: list[dict[str, Any]]  # of its main table
    folder: Path
    failure: str | None


def _fingerprint(points: list[Point], stored: dict[str, Any]) -> str:
    """Return a hash of all that must be unchanged for a sweep to resume.

    `stored` is a scenario as written by the release that began the sweep. A key that it lacks was
    added later, and enters the hash only if it is not at its default. A key that has been
    removed since keeps its stored value.
    """
    digest = hashlib.sha256()
    defaults = build_scenario({}, {}, defaults_of_sweep(dotted(stored))).to_dict()
    for point in points:
        values = point.scenario.to_dict()
        for section, key in (key.split(".") for key in FILE_KEYS):
            values[section][key] = None  # Files count by their content, and not by their path.
        scenario = {"format_version": stored["format_version"]}
        for name in (section.name for section in SECTIONS):
            changed = {k: v for k, v in values[name].items() if v != defaults[name][k]}
            known = {key: values[name].get(key, old) for key, old in stored.get(name, {}).items()}
            if kept := known | changed:
                scenario[name] = kept
        digest.update(
            json.dumps([list(point.values), scenario]).encode() + b"".join(point.files.values())
        )
        digest.update(b"" if point.run is run_trial else repr(point.run).encode())
    digest.update(points[0].user_code.identity().encode())
    return digest.hexdigest()


def defaults_of(folder: Path) -> Mapping[str, object]:
    """Return the defaults to override so that the sweep in `folder`, if any, can resume."""
    with (
        contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError),
        (folder / JOURNAL).open() as file,
    ):
        return defaults_of_sweep(dotted(json.loads(file.readline())["scenario"]))
    return {}


class Journal:
    """A sweep's log, in a claimed folder: one JSON line for the sweep, then one for each run."""

    def __init__(self, folder: Path, points: list[Point], afresh: bool = False) -> None:
        self.folder, self._path = folder, folder / JOURNAL
        if afresh:
            self._path.unlink(missing_ok=True)
        elif not self._path.exists():
            check_vacant(folder, overwrite=False, remedy="choose another folder")
        self._file = self._path.open("a+b", buffering=0)
        self.results: dict[Key, Summary] = {}
        self.code_changed = False
        *lines, unfinished_line = self._path.read_bytes().split(b"\n")
        if lines:
            self._resume(lines, points, folder)
        self._file.truncate(self._path.stat().st_size - len(unfinished_line))
        if not lines:
            scenario = points[0].scenario.to_dict()
            self._append(
                format_version=FORMAT_VERSION,
                fingerprint=_fingerprint(points, scenario),
                code=code_digest(),
                scenario=scenario,
            )

    def _resume(self, lines: list[bytes], points: list[Point], folder: Path) -> None:
        try:
            head, *runs = map(json.loads, lines)
            check_format(head["format_version"], str(folder))
            is_same = head["fingerprint"] == _fingerprint(points, head["scenario"])
            self.code_changed = head["code"] != code_digest()
            self.results = {(run["point"], run["seed"]): run["result"] for run in runs}
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{self._path} is damaged; choose another folder") from None
        if not is_same:
            raise InputError(f"{folder} holds a sweep with other settings; choose another folder")

    def close(self) -> None:
        self._file.close()

    def is_done(self, key: Key) -> bool:
        """Return whether this run has succeeded. One that failed is tried again."""
        return key in self.results and "error" not in self.results[key]

    def failure(self, keys: Collection[Key]) -> str | None:
        """Say how many of these runs have failed, if any has."""
        errors = [self.results[key]["error"] for key in keys if not self.is_done(key)]
        return (
            f"{len(errors)} of {len(keys)} runs failed; the first: {errors[0]}" if errors else None
        )

    def add(self, key: Key, result: Summary) -> None:
        self._append(point=key[0], seed=key[1], result=result)
        self.results[key] = result

    def _append(self, **entry: object) -> None:
        data = json.dumps(entry).encode() + b"\n"
        with naming(self._path):
            while data:
                data = data[self._file.write(data) :]
