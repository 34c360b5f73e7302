"""Start real processes, and watch them over real DDS."""

import contextlib
import io
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from merging_sim.cli.main import main

ROOT = Path(__file__).parents[1]
CAVMERGE = [sys.executable, "-m", "merging_sim"]
PATIENCE = 120  # s; only a hang takes this long


def wait_until(condition, what, pause=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        pause()
    return result


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Job:
    """A command in a process group of its own, with its output in one file."""

    def __init__(self, command, cwd, environment):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [str(part) for part in command],
            cwd=cwd,
            env={k: v for k, v in (os.environ | environment).items() if v is not None},
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 10**7, 0).decode(errors="replace")

    def expect(self, pattern):
        """Wait for the output to match."""
        wait_until(
            lambda: self.process.poll() is not None or re.search(pattern, self.output), pattern
        )
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    @property
    def domain(self):
        return int(self.expect(r"ROS_DOMAIN_ID=(\d+)")[1])

    @property
    def pids(self):
        return {
            name: int(pid)
            for name, pid in re.findall(r"(\w+) (\d+)", self.expect("started: (.*)\n")[1])
        }

    def finish(self, code=0, patience=PATIENCE):
        """Wait for the end, and check that it was a clean one. Return the output."""
        assert self.process.wait(patience) == code, self.output
        assert "Traceback" not in self.output, self.output
        wait_until(lambda: all(map(is_gone, self._group())), "every process to exit")
        return self.output

    def _group(self):
        for pid in psutil.pids():
            with contextlib.suppress(ProcessLookupError):
                if os.getpgid(pid) == self.process.pid:
                    yield pid

    def clean_up(self):
        if self.process.poll() is None or any(self._group()):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, 9)
        self.process.wait()
        print(self.output[-4000:])  # pytest shows this if the test has failed
        self._log.close()


class Jobs(contextlib.ExitStack):
    """A test's jobs. Calling it starts `cavmerge`, and any job still running is ended on exit."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, *command, **environment):
        job = Job(command, self.folder, {"ROS_DOMAIN_ID": "20", **environment})
        self.callback(job.clean_up)
        return job

    def __call__(self, *arguments, **environment):
        return self.start(*CAVMERGE, *arguments, **environment)

    def here(self, *arguments, code=0):
        """Run a command in this process, which saves a second's start-up. Return its output."""
        output, on_term = io.StringIO(), signal.getsignal(signal.SIGTERM)
        with contextlib.ExitStack() as stack:
            stack.callback(signal.signal, signal.SIGTERM, on_term)
            stack.enter_context(pytest.MonkeyPatch.context()).chdir(self.folder)
            stack.enter_context(contextlib.redirect_stdout(output))
            stack.enter_context(contextlib.redirect_stderr(output))
            assert main([str(part) for part in arguments]) == code, output.getvalue()
        return output.getvalue()

    def executable(self, package, name, domain, *ros_arguments, **parameters):
        """Start what `ros2 run PACKAGE NAME` starts."""
        prefixes = os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)
        path = next(path for p in prefixes if (path := Path(p, "lib", package, name)).exists())
        arguments = [
            part for key, value in parameters.items() for part in ("-p", f"{key}:={value}")
        ]
        return self.start(path, "--ros-args", *ros_arguments, *arguments, ROS_DOMAIN_ID=str(domain))


def settings(**values):
    """Turn control__dt=1 into ['--set', 'control.dt=1']."""
    return [
        part
        for key, value in values.items()
        for part in ("--set", f"{key.replace('__', '.')}={value}")
    ]


# Six vehicles close together on a short road: the run is short, and both margins matter.
DENSE = settings(
    control__dt=0.2,
    road__length=200,
    road__downstream=60,
    traffic__vehicles=6,
    traffic__main_rate=1800,
    traffic__ramp_rate=1800,
    traffic__entry="braking",
)
# The same traffic for over half an hour, for a test that needs the run to be still going.
ENDLESS = [*DENSE, *settings(traffic__vehicles=1000)]
# The same in a few dozen steps, for a test to which the driving does not matter.
BRIEF = [*DENSE, *settings(control__dt=1)]
# The same with half as many steps, for a test that waits for something in real time.
COARSE = [*DENSE, *settings(control__dt=0.4)]
