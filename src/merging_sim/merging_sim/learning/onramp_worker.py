"""Play an on-ramp's episodes in a process of their own.

A process can run one SUMO at a time, but learners make several environments in one process.
"""

import os
import pickle
import signal
import subprocess
import sys
import weakref
from collections.abc import Mapping
from typing import Any

from cav_controller.config.errors import InputError, RunError
from cav_controller.records import Table

from ..extras import python_running, require
from ..inputs.scenario import Scenario
from ..inputs.trial import Trial
from ..plants.sumo.survey import surveyed
from .common import steps_in
from .onramp_agent import Outcome

_TIME_TO_EXIT = 5.0  # s
_ATTEMPTS = 20


class _Episodes:
    """What the worker does. `Worker.call` names these methods."""

    def open(self, scenario: Scenario, period: float) -> tuple[Scenario, float]:
        """Return the scenario with its site, and the period as a whole number of steps."""
        self._trial = surveyed(Trial(scenario))
        self._steps = steps_in(period, self._trial.scenario.control.dt)
        return self._trial.agreed, self._steps * self._trial.scenario.control.dt

    def reset(self, seed: int, quota: int | None) -> dict[int, Outcome]:
        """Begin an episode with up to `quota` agents, or with one ramp vehicle if that is None."""
        from .onramp_episode import LoneEpisode, OnRampEpisode

        for attempt in range(_ATTEMPTS):  # By chance, the traffic may end before an agent comes.
            if quota is None:
                self._episode: OnRampEpisode = LoneEpisode(
                    self._trial, seed + attempt, self._steps, warms_up=attempt < _ATTEMPTS / 2
                )
            else:
                self._episode = OnRampEpisode(self._trial, seed + attempt, self._steps, quota)
            if agents := self._episode.wait_for_agents():
                return agents
        whom = "on the ramp" if quota is None else "that is automated"
        raise InputError(f"the scenario has no vehicle {whom} and that we can drive")

    def step(self, actions: Mapping[int, float]) -> dict[int, Outcome]:
        return self._episode.step(actions)

    def look(self) -> tuple[Table, list[int]]:
        """Return the rows of the vehicles on the site, and the numbers of the agents' vehicles."""
        rows = self._episode.rows
        return rows[rows["lane"] >= 0], self._episode.vehicles_of_agents


def serve() -> None:
    """Answer the calls on standard input, until that is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the learner to deal with.
    answers, episodes = os.fdopen(os.dup(1), "wb"), _Episodes()
    os.dup2(2, 1)  # Whatever SUMO prints must stay out of the answers.
    from ..plants.sumo import session

    try:
        while True:
            name, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer = getattr(episodes, name)(*arguments)
            except (InputError, RunError) as error:
                answer = error
            pickle.dump(answer, answers)
            answers.flush()
    except (EOFError, BrokenPipeError):  # The learner has gone.
        pass
    finally:
        session.close()


def _end(process: "subprocess.Popen[bytes]") -> None:
    try:
        process.communicate(timeout=_TIME_TO_EXIT)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


class Worker:
    """The learner's end of a worker. It keeps the calls that led to the present state.

    A copy, or one that was closed, starts a new process and repeats them. An episode follows from
    its seed and its actions, so that gives the same state.
    """

    def __init__(self, scenario: Scenario, period: float) -> None:
        require("sumo")
        self._process: Any = None
        self._history: list[tuple[str, Any]] = []
        self.agreed, self.period = self.call("open", scenario, period)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_process": None, "_ending": None}

    def _exchange(self, name: str, arguments: Any) -> Any:
        try:
            pickle.dump((name, arguments), self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            raise RunError("the process that runs the environment's SUMO has ended") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _start(self) -> None:
        command = python_running(f"from {__name__} import serve; serve()")
        path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | path
        )
        self._ending = weakref.finalize(self, _end, self._process)
        for earlier in self._history:
            self._exchange(*earlier)

    def call(self, name: str, *arguments: Any) -> Any:
        if name == "reset":
            del self._history[1:]  # Only the call that opened the scenario still matters.
        try:
            if self._process is None:
                self._start()
            answer = self._exchange(name, arguments)
        except BaseException:
            self.close()  # After Ctrl-C, the next answer in the pipe would be to this call.
            raise
        self._history.append((name, arguments))
        return answer

    def close(self) -> None:
        if self._process is not None:
            self._process = None
            self._ending()
