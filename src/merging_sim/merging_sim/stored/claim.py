"""Choose, lock and check a job's output folder. The process that starts the job does this, once."""

import os
import time
from collections.abc import Container, Iterable, Sequence
from itertools import count
from pathlib import Path

from cav_controller.config.errors import InputError, RunError

from ..files import starts_with
from ..inputs.trial import Trial
from .folder import files_of_a_run, names_to_write
from .lock import is_free, lock

_REMEDY = "choose another folder, or add --overwrite"


def _new_folder(prefix: str) -> Path:
    """Create a folder under runs/ that no other run has, even one started at the same instant."""
    name = f"{prefix}-{time.strftime('%Y%m%d-%H%M%S')}"
    Path("runs").mkdir(exist_ok=True)
    for number in count(1):
        folder = Path("runs", name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def check_vacant(folder: Path, overwrite: bool, remedy: str = _REMEDY) -> None:
    """Refuse a folder that holds anything, unless the user asked to overwrite it."""
    if not overwrite and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty; {remedy}")


def claim_folder(out: str | os.PathLike[str] | None, prefix: str, overwrite: bool) -> Path:
    """Lock and return `out` if it may be written to, or else a new folder with this prefix."""
    folder = Path(out) if out else _new_folder(prefix)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output must be a folder; {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    if not lock(folder):
        raise InputError(f"another run or sweep is writing to {folder}; choose another folder")
    check_vacant(folder, overwrite)
    return folder


def join_claim(folder: Path, handoff: Path) -> None:
    """Share a launcher's lock on `folder`, so that it holds even if the launcher is killed.

    A launcher also locks its `handoff` file. If that is free, the launcher has ended already, and
    the folder may be another run's by now.
    """
    if not lock(folder, join=True) or is_free(handoff):
        raise RunError(f"the launcher has ended, so nothing is written to {folder}")


def _check_replaceable(
    folder: Path, names: Sequence[str], ours: Container[str], inputs: Iterable[str | Path | None]
) -> None:
    outputs = [folder / name for name in names]
    read = [source for source in inputs if source and os.path.exists(source)]
    for path in outputs:
        if path.exists() and any(path.samefile(source) for source in read):
            raise InputError(f"{path} is an input, and would be replaced; choose another folder")
    for name, path in zip(names, outputs, strict=True):
        if os.path.lexists(path) and name not in ours:
            raise InputError(
                f"{path} was not written by a run, so --overwrite does not replace it;"
                " move it, or choose another folder"
            )


def claim_files(
    folder: Path, names: Sequence[str], header: bytes, inputs: Iterable[str | Path]
) -> None:
    """Refuse to replace these files unless the first one starts with our own `header`."""
    ours = names if starts_with(folder / names[0], header) else ()
    _check_replaceable(folder, names, ours, inputs)


def claim_run_folder(
    out: str | os.PathLike[str] | None,
    prefix: str,
    overwrite: bool,
    trial: Trial,
    scenario_file: Path | None = None,
) -> Path:
    """As `claim_folder`. Overwriting may replace only what a run wrote, and never an input."""
    folder = claim_folder(out, prefix, overwrite)
    inputs = [scenario_file, *trial.inputs]
    _check_replaceable(folder, names_to_write(folder, trial), files_of_a_run(folder), inputs)
    return folder
