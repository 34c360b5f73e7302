"""Run a merge in process, and read stored runs, without ROS.

The names exported here are public. Submodules are internal and may change.
"""

from cav_controller.config.errors import InputError, RunError

from .inputs.scenario import Scenario
from .inputs.scenario_file import load_scenario
from .simulation import simulate
from .stored_run import load_run
from .studies import run_baseline, run_sweep

__all__ = [
    "InputError",
    "RunError",
    "Scenario",
    "load_run",
    "load_scenario",
    "run_baseline",
    "run_sweep",
    "simulate",
]
