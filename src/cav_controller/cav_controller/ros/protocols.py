"""The three ways in which the coordinator talks to the vehicles. A run uses one throughout."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from ..config.settings import Settings
from ..driver import Driver
from ..lane_driver import LaneDriver
from ..law.model import LANES
from ..ordered_driver import OrderedDriver
from .lane_wire import LaneSanity, guidance_in
from .messages import fill_lane_step, fill_pledge
from .topic_table import GUIDANCE, LANE_STEPS, ON_RAMP_TOPICS, ORDER, PLAN, PLEDGES, TURN, Topic
from .wire import Sanity, read_briefing, read_neighbour


class Protocol(ABC):
    """It names the topics, checks what comes on them, and passes that to a vehicle's driver."""

    orders: Topic  # to the controllers, in real time
    turns: Topic  # the same in lockstep
    driver: type[Driver] = OrderedDriver
    answers: ClassVar[dict[Topic, Callable[..., None]]] = {}  # from the controllers, and its filler
    traffic: tuple[Topic, ...] = ()  # what a run has further if some vehicles are not ours

    def __init__(self, settings: Settings) -> None:
        self.sanity = Sanity(settings)

    @abstractmethod
    def fault_in(self, message: Any) -> str | None: ...

    def places_in(self, message: Any) -> list[Any]:
        """Return the parts of a message to the controllers, one for each vehicle."""
        return list(message.places)

    @abstractmethod
    def pass_on(self, driver: Any, stamp: float, place: Any) -> None: ...


class Fifo(Protocol):
    orders, turns = ORDER, TURN

    def fault_in(self, message: Any) -> str | None:
        return self.sanity.fault_in_order(message)

    def pass_on(self, driver: OrderedDriver, stamp: float, place: Any) -> None:
        driver.hear(stamp, read_neighbour(place.ahead), read_neighbour(place.merging))


class Planned(Protocol):
    orders = turns = PLAN
    answers: ClassVar = {PLEDGES: fill_pledge}

    def fault_in(self, message: Any) -> str | None:
        return self.sanity.fault_in_plan(message)

    def places_in(self, message: Any) -> list[Any]:
        return list(message.briefings)

    def pass_on(self, driver: OrderedDriver, stamp: float, place: Any) -> None:
        driver.brief(stamp, read_briefing(place))


class Guided(Protocol):
    orders = turns = GUIDANCE
    driver, traffic = LaneDriver, ON_RAMP_TOPICS
    answers: ClassVar = {LANE_STEPS: fill_lane_step}
    sanity: LaneSanity

    def __init__(self, settings: Settings) -> None:
        self.sanity = LaneSanity(settings)

    def fault_in(self, message: Any) -> str | None:
        return self.sanity.fault_in_lane_order(message)

    def pass_on(self, driver: LaneDriver, stamp: float, place: Any) -> None:
        driver.guide(guidance_in(place.guidance))


def protocol_of(settings: Settings) -> Protocol:
    if settings.law.scheme == LANES:
        return Guided(settings)
    return Planned(settings) if settings.law.is_planned else Fifo(settings)
