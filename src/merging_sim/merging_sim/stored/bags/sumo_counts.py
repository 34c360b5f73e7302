"""What only SUMO knows of an on-ramp's run, as values of the simulator's last status.

A status has only whole numbers. So times are in ms, and the run is named by its id's checksum.
"""

import zlib
from collections.abc import Mapping

SUMO_KEY = "sumo: "
_RUN, _IN_MS = "run", " (ms)"


def _checksum(run: str) -> str:
    return str(zlib.crc32(run.encode()))


def as_values(figures: Mapping[str, float], run: str) -> dict[str, str]:
    values = {_RUN: _checksum(run)}
    for name, figure in figures.items():
        is_time = isinstance(figure, float)
        values[SUMO_KEY + name + (_IN_MS if is_time else "")] = str(
            round(figure * (1000 if is_time else 1))
        )
    return values


def figures_in(values: Mapping[str, str], run: str) -> dict[str, float]:
    """Return the figures in a status, or none if that is of another run."""
    figures: dict[str, float] = {}
    for key, text in values.items() if values.get(_RUN) == _checksum(run) else ():
        if key.startswith(SUMO_KEY) and text.isdecimal() and len(text) < 20:
            name = key.removeprefix(SUMO_KEY).removesuffix(_IN_MS)
            figures[name] = int(text) / 1000 if key.endswith(_IN_MS) else int(text)
    return figures
