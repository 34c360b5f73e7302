"""What to do when a process ends, under `cavmerge run` and `ros2 launch` alike."""

import signal
from collections import Counter

from cav_controller.config.errors import BAD_INPUT, FAILED, INTERRUPTED

from .description import MOST_RESTARTS, ExitPolicy, Graph, Process


class Supervisor:
    """Decides on restarts, and tracks the run's exit code and whether the run is over."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.code = 0
        self.is_over = False
        self._restarts: Counter[str] = Counter()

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
        # Exit code 0 ends nothing: the other nodes exit by themselves once the plant has finished.
        goes_on_unrecorded = (
            process.duty is ExitPolicy.RECORDS and not self._graph.awaits_first_step
        )
        is_survived = code == 0 or (code < 0 and goes_on_unrecorded)
        self.is_over |= process.duty is ExitPolicy.LEADS or not is_survived
        if code:
            self.code = self.code or (code if code in (BAD_INPUT, INTERRUPTED) else FAILED)
        # A process that exits with an error code has already printed the reason.
        return False, f"error: the {process.name} process {how}" if code < 0 else None
