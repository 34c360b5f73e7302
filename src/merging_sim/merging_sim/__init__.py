"""Run a merge in process, without ROS.

The names exported here are public. Submodules are internal and may change.
"""

from cav_controller.config.errors import InputError, RunError

from .inputs.scenario import Scenario
from .inputs.scenario_file import load_scenario
from .simulation import simulate

__all__ = ["InputError", "RunError", "Scenario", "load_scenario", "simulate"]
