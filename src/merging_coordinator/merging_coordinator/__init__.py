"""The coordinator: the order of a merge, and what each vehicle is told of the others.

The names exported here are public. Submodules are internal and may change.
"""

from .view import Advice, View

__all__ = ["Advice", "View"]
