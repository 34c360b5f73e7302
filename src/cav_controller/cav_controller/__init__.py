"""The merging controller of one vehicle, as a plain library.

The names exported here are public. Submodules are internal and may change.
"""

from .controller import Controller
from .errors import InputError
from .model import Decision, Neighbour, Row, Situation, Status
from .settings import Settings

__all__ = [
    "Controller",
    "Decision",
    "InputError",
    "Neighbour",
    "Row",
    "Settings",
    "Situation",
    "Status",
]
