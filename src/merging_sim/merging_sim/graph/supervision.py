"""What to do when a process ends, under `cavmerge run` and `ros2 launch` alike."""

import signal
from collections import Counter
from pathlib import Path

from cav_controller.config.errors import BAD_INPUT, FAILED, INTERRUPTED
from cav_controller.ros.signals import MARKER_VARIABLE

from .description import MOST_RESTARTS, ExitPolicy, Graph, Process, new_marker


class Supervisor:
    """Decides on restarts, and tracks the run's exit code and whether the run is over."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.code = 0
        self.is_over = False
        self._restarts: Counter[str] = Counter()
        self._markers: dict[str, Path] = {}

    def on_start(self, process: Process) -> dict[str, str]:
        """Return the environment variables with which a needed process can show a proper end."""
        if process.duty in (ExitPolicy.LEADS, ExitPolicy.SHOWS):
            return {}
        if process.name not in self._markers:
            self._markers[process.name] = new_marker()
        return {MARKER_VARIABLE: str(self._markers[process.name])}

    def on_exit(self, process: Process, code: int) -> tuple[bool, str | None]:
        """Return whether to start the process again, and what to tell the user."""
        how = (
            f"was killed by {signal.strsignal(-code)!r}" if code < 0 else f"exited with code {code}"
        )
        if process.duty is ExitPolicy.SHOWS:
            return False, f"the {process.name} process {how}" if code and not self.is_over else None
        if code < 0 and process.duty is ExitPolicy.RESTARTS:
            self._restarts[process.name] += 1
            if self.is_over:
                return False, None
            if self._restarts[process.name] <= MOST_RESTARTS:
                return True, f"the {process.name} process {how}; starting it again"
        marker = self._markers.get(process.name)
        is_early = code >= 0 and not self.is_over and marker is not None and marker.exists()
        if is_early:
            how += " before the run had ended"
        # Any other process that exits with an error code has already printed the reason.
        is_lost = code < 0 or is_early
        goes_on_unrecorded = (
            process.duty is ExitPolicy.RECORDS and not self._graph.awaits_first_step
        )
        # A proper exit with 0 ends nothing: nodes exit by themselves once the plant has finished.
        is_survived = goes_on_unrecorded and code <= 0 if is_lost else code == 0
        self.is_over |= process.duty is ExitPolicy.LEADS or not is_survived
        if code or is_lost:
            is_telling = code in (BAD_INPUT, INTERRUPTED) and not is_lost
            self.code = self.code or (code if is_telling else FAILED)
        return False, f"error: the {process.name} process {how}" if is_lost else None
