"""Decide whether the terminal can be drawn on, and show a long job's progress there."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec


def can_draw() -> bool:
    """Say whether we can redraw lines in place, which needs a foreground job on a terminal.

    Neither stream may be a pipe, as its reader could print among our lines.
    """
    if (
        not (sys.stdout.isatty() and sys.stderr.isatty())
        or os.environ.get("TERM", "dumb") == "dumb"
    ):
        return False
    with contextlib.suppress(OSError):  # a terminal that is not the controlling one has no jobs
        if os.tcgetpgrp(sys.stderr.fileno()) != os.getpgrp():
            return False
    return find_spec("rich") is not None


@contextlib.contextmanager
def progress_bar(total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Show a progress bar, and yield a function that sets how many items are done."""
    if not can_draw():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    columns = BarColumn(), f"{{task.completed}}/{total} {unit}", TimeRemainingColumn()
    # The bar gets no refresh thread, since a sweep forks.
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task, due = bar.add_task(unit, total=total), 0.0

        def show(done: int) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + 0.1
                bar.update(task, completed=done, refresh=True)

        yield show
