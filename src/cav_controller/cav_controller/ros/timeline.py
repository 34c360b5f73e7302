"""Follow the plant's time through its message stamps."""

import math


class Timeline:
    """Tells a late message from a jump back in time, as when a bag loops."""

    def __init__(self, dt: float) -> None:
        self.newest = -math.inf
        self._window = max(1.0, 3 * dt)

    def jumps_back(self, stamp: float) -> bool:
        return stamp < self.newest - self._window

    def is_near(self, stamp: float) -> bool:
        return abs(stamp - self.newest) <= self._window

    def advance(self, stamp: float) -> bool:
        """Move on to `stamp` and return True, unless the message is late."""
        if stamp < self.newest:
            return False
        self.newest = stamp
        return True
