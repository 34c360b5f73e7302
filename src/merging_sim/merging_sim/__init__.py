"""Run a merge in process, without ROS.

The names exported here are public. Submodules are internal and may change.
"""

from cav_controller.errors import InputError, RunError

from .scenario import Scenario
from .scenario_file import load_scenario
from .simulation import simulate

__all__ = ["InputError", "RunError", "Scenario", "load_scenario", "simulate"]
