"""Name runs by their folders and their differences.

The names are users' text, so whatever shows one must escape it.
"""

from collections.abc import Sequence
from pathlib import Path

from cav_controller.config.declarations import dotted

from ..inputs.scenario import without_local_paths
from ..stored.record import Record

_MOST_KEYS, _LONGEST = 3, 40
_FOUND = ("road.site", "road.outline")  # A run finds these, and they are far too long for a name.


def run_labels(paths: Sequence[Path]) -> list[str]:
    """Return each run's label. Two runs get a letter each, and enough of their paths to differ."""
    parts = [path.resolve().parts for path in paths]
    depths = range(1, max(map(len, parts)) + 1)
    depth = next((n for n in depths if len({own[-n:] for own in parts}) == len(parts)), 1)
    # A file's name may hold bytes that are no text, which no page or font can show.
    names = [str(Path(*own[-depth:])).encode(errors="replace").decode() for own in parts]
    if len(names) == 1:
        return names
    return [f"{letter}: {name}" for letter, name in zip("AB", names, strict=True)]


def _short(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)[:_LONGEST]


def with_differences(labels: list[str], records: list[Record]) -> list[str]:
    """Add to each of two labels the keys and the code in which its run differs from the other."""
    settings = [
        {key: record.summary.get(key) for key in ("coordinator", "policy", "constraints")}
        | dotted(without_local_paths(record.scenario))
        for record in records
    ]
    keys = [k for k in settings[0] if k not in _FOUND and settings[0][k] != settings[-1].get(k)]
    keys.sort(key=lambda key: key not in ("traffic.automated", "control.law"))
    more = [f"and {len(keys) - _MOST_KEYS} more"] if len(keys) > _MOST_KEYS else []
    named = []
    for label, own in zip(labels, settings, strict=True):
        values = [f"{key} = {_short(own[key])}" for key in keys[:_MOST_KEYS]]
        named.append(f"{label} ({', '.join(values + more)})" if keys else label)
    return named
