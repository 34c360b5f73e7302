"""The driver of a vehicle that crosses a merging point in order."""

from .driver import Driver, Output
from .law.model import TIME_TOLERANCE, Neighbour
from .law.ordered.memory import OrderedMemory, hear_briefing, hear_order, read_bond, start_memory
from .law.ordered.pledge import Briefing
from .law.ordered.vehicle import vehicle_step
from .records import plain_record


class OrderedDriver(Driver):
    def _start(self) -> OrderedMemory:
        memory = plain_record(OrderedMemory)
        start_memory(self.p, memory, self.own.entry_time > self.own.time - TIME_TOLERANCE)
        return memory

    def hear(self, time: float, ahead: Neighbour, merging: Neighbour) -> None:
        hear_order(self._memory, time, ahead, merging)

    def brief(self, time: float, briefing: Briefing) -> None:
        hear_briefing(self._memory, time, briefing)

    def _decide(self, time: float) -> Output:
        p, memory = self.p, self._memory
        step = vehicle_step(p, memory, self._sent, self.own, time, self.policy, self.solve)
        return Output(step, read_bond(memory) if p.law.is_planned else None)
