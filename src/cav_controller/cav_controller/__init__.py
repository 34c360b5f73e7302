"""The merging controller of one vehicle, as a plain library.

The names exported here are public. Submodules are internal and may change.
"""

from .config.errors import InputError
from .config.settings import Settings
from .controller import Controller
from .law.model import Decision, Neighbour, Row, Situation, Status
from .user_code.observation import observation

__all__ = [
    "Controller",
    "Decision",
    "InputError",
    "Neighbour",
    "Row",
    "Settings",
    "Situation",
    "Status",
    "observation",
]
