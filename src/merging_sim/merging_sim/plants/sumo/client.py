"""The running SUMO: libsumo in this process, or sumo-gui by TraCI, which has the same calls."""

import contextlib
import io
import os
import subprocess
import sys
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import libsumo
import sumo as wheel
import traci

from cav_controller.config.errors import InputError

ERRORS = (
    libsumo.TraCIException,
    libsumo.FatalTraCIError,
    traci.TraCIException,
    traci.FatalTraCIError,
)
OUR_COLOUR = 0, 200, 255, 255  # It shows on black roads, beside the yellow of other vehicles.
_WINDOW = os.path.join(wheel.SUMO_HOME, "bin", "sumo-gui")
sumo: Any = SimpleNamespace()
raw: Any = SimpleNamespace()  # `raw.vehicle_getSpeed` skips a layer of Python under libsumo.


def _use(library: Any) -> None:
    vars(sumo).update(vars(library), is_shown=library is traci)
    for name, call in vars(libsumo._libsumo).items():
        domain, _, method = name.partition("_")
        own = getattr(getattr(traci, domain, None), method, None)
        setattr(raw, name, own if sumo.is_shown else call)


_use(libsumo)


def check_window() -> None:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("gui needs a display, and DISPLAY is not set")
    tried = subprocess.run([_WINDOW, "--version"], capture_output=True, text=True, check=False)
    if tried.returncode:
        raise InputError(f"gui needs sumo-gui, which does not start: {tried.stderr.strip()}")


def start(options: Mapping[str, object], step: float | None = None) -> None:
    """Start SUMO. Given the seconds that a `step` is to take, start it in its window."""
    if step is None:
        libsumo.start(["sumo", *(f"--{name}={value}" for name, value in options.items())])
        return
    flags = {k: one for k, one in options.items() if k != "remote-port"} | {"delay": 1000 * step}
    command = [_WINDOW, "--start", "--quit-on-end", *(f"--{k}={one}" for k, one in flags.items())]
    with contextlib.redirect_stdout(io.StringIO()):  # TraCI tells of each try to connect.
        traci.start(command, stdout=subprocess.DEVNULL)
    traci.setLegacyGetLeader(False)  # Otherwise a vehicle without a leader gives None.
    _use(traci)


def is_running() -> bool:
    """Say whether SUMO still answers. It does not once the user has closed its window."""
    with contextlib.suppress(*ERRORS):
        return bool(sumo.simulation.getDeltaT())
    return False


def close() -> None:
    """End SUMO, which completes its outputs. It does no harm if SUMO is not running."""
    with contextlib.suppress(*ERRORS):
        (traci if sumo.is_shown else libsumo).close()
    if sumo.is_shown:
        _use(libsumo)
