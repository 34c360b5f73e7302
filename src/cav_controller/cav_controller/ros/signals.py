"""How a process is told to stop."""

import signal

# Set by a runner to its own process id, so that its nodes do not outlive it.
RUNNER_VARIABLE = "CAVMERGE_RUNNER"
# Set under `ros2 launch`, which reports any exit code but 0 as an error, even after Ctrl-C.
LAUNCH_VARIABLE = "CAVMERGE_LAUNCH"
# Set by a launcher to a file. A node removes it if its work is done, or if it has reported an
# error. The exit code cannot show that, as the user's code may exit with any.
MARKER_VARIABLE = "CAVMERGE_MARKER"


class StopRequest:
    """Turns Ctrl-C and SIGTERM into a flag, for loops to read at a safe point."""

    def __init__(self) -> None:
        self.is_set = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._set)
        # A launcher may have blocked Ctrl-C until this handler was in place.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

    def _set(self, *_: object) -> None:
        self.is_set = True
