"""Name runs by their folders. The names are users' text, so whatever shows one must escape it."""

from collections.abc import Sequence
from pathlib import Path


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
