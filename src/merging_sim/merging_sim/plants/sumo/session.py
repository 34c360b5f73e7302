"""Start, step and close SUMO on an on-ramp. A process can run one SUMO at a time."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from cav_controller.config.errors import InputError, RunError

from ...inputs.sumo_config import Configuration
from ...inputs.trial import Trial
from . import client
from .built_ramp import built_options
from .redirect import Redirection

_LONGEST_MESSAGE = 1000


@dataclass
class _Session:
    """What lasts while SUMO runs. It reads routes from the scratch folder as it goes."""

    cleanup: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)
    configuration: Configuration | None = None
    copies: dict[str, str] = field(default_factory=dict)


_session = _Session()


def configuration() -> Configuration | None:
    """Return the user's configuration that SUMO is running, or None on a network that we built."""
    return _session.configuration


@contextlib.contextmanager
def _printing_to(file: IO[bytes]) -> Iterator[None]:
    """Send standard error to a file. libsumo prints its reasons there, and does not raise them."""
    sys.stderr.flush()
    original = os.dup(2)
    try:
        os.dup2(file.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


def _failure(error: Exception, printed: str = "") -> Exception:
    """Return our error with SUMO's message. The fault is the user's only if the files are."""
    lines = [line.removeprefix("Error:").strip() for line in (*printed.splitlines(), str(error))]
    said = [line for line in dict.fromkeys(lines) if line and line != "Process Error"]
    message = " ".join(said) or str(error)
    for original, copy in _session.copies.items():
        message = message.replace(copy, original)
    message = message[:_LONGEST_MESSAGE]
    if _session.configuration:
        return InputError(f"SUMO rejects {_session.configuration.path}: {message}")
    return RunError(f"SUMO failed: {message}")


def _options(trial: Trial, scratch: Path, outputs: Path | None, types: str) -> dict[str, object]:
    more_files = [str(scratch / "extra.add.xml")] if types else []
    for path in more_files:
        Path(path).write_text(f"<additional>{types}</additional>", encoding="utf-8")
    if not (network := trial.scenario.plant.network):
        return built_options(trial, scratch, more_files)
    _session.configuration = Configuration(network)
    outputs = outputs or scratch / "discarded"
    if not outputs.exists():
        outputs.mkdir(parents=True)
        _session.cleanup.callback(_remove_if_empty, outputs)
    redirection = Redirection(_session.configuration, scratch, outputs)
    _session.copies = redirection.copies
    options = redirection.options(trial.scenario.traffic.seed, more_files)
    if trial.scenario.traffic.automated:
        # Left to itself, SUMO changes its method in mid-run when it loads a type with action steps.
        options["step-method.ballistic"] = str(not _session.configuration.is_euler).lower()
    return options


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def start(trial: Trial, outputs: Path | None, extra_types: str = "") -> None:
    """Start SUMO on the trial's network, with more <vType> elements if any are given.

    The files that the user's configuration asks for are written to `outputs`, or else discarded.
    """
    close()
    try:
        scratch = _session.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cavmerge"))
        options = _options(trial, Path(scratch), outputs, extra_types)
        with tempfile.TemporaryFile() as printed:
            try:
                with _printing_to(printed):
                    client.start(options, trial.shown_step)
            except client.ERRORS as error:
                printed.seek(0)
                raise _failure(error, printed.read().decode(errors="replace")) from None
    except BaseException:
        close()
        raise


def step() -> None:
    """Advance SUMO by one step. It loads routes as it goes, so it can still reject one."""
    try:
        client.sumo.simulationStep()
    except client.ERRORS as error:
        if client.sumo.is_shown and not client.is_running():
            raise RunError("stopped because sumo-gui has ended") from None
        raise _failure(error) from None


def close() -> None:
    """End SUMO, which completes its outputs. It does no harm if SUMO is not running."""
    try:
        client.close()
    finally:
        _session.cleanup.close()
        _session.configuration, _session.copies = None, {}
