"""The keys that a run has no use for. If one of them is set, the run's summary says so."""

from collections.abc import Iterator

from cav_controller.law.laws import LAWS

from .scenario import Scenario
from .traffic.section import RANDOM_KEYS, READING_KEYS

Group = tuple[str, tuple[str, ...]]  # why some keys have no effect, and those keys

_SHAPE = (
    "road.length",
    "road.ramp_length",
    "road.downstream",
    "road.lanes",
    "road.acceleration_lane",
)
_STATED_BY_A_NETWORK = (
    *(f"traffic.{key}" for key in (*RANDOM_KEYS, *READING_KEYS, "trucks")),
    *(*_SHAPE, "road.layout", "limits.v_max", "limits.emergency_brake", "safety.reaction_time"),
)


def _of_the_road(scenario: Scenario) -> Iterator[Group]:
    if scenario.plant.network:
        yield (
            "with plant.network, whose demand, lanes and vehicle types stand",
            _STATED_BY_A_NETWORK,
        )
        yield "with plant.network, except on the price of time β", ("limits.u_max",)
    elif scenario.road.layout:
        yield "with road.layout, whose lanes and lengths stand", _SHAPE
    if not scenario.control.jerk_limit or scenario.plant.governor is False:
        yield "without both a limit on jerk and a governor", ("plant.cruise_speed",)
    yield "in a simulation, whose vehicles have no dead band", ("plant.min_speed",)
    if not scenario.plant.fault_share:
        yield "without plant.fault_share", ("plant.fault_brake",)


def _of_the_law(scenario: Scenario) -> Iterator[Group]:
    law = LAWS[scenario.control.law]
    if not law.has_bound:
        brakes = ("limits.emergency_brake", "limits.hardest_brake", "limits.response_time")
        yield "on the paper's laws", brakes
    if law.is_planned:
        yield "under planned, which tracks no speed", ("control.clf_rate", "control.clf_weight")
    else:
        yield "under a law whose order is first come, first served", ("control.order",)


def _notes(scenario: Scenario, groups: list[Group]) -> list[str]:
    keys = scenario.keys_set()
    found = {why: [key for key in idle if key in keys] for why, idle in groups}
    return [f"{', '.join(idle)}: no effect {why}" for why, idle in found.items() if idle]


def notes_on_keys(scenario: Scenario, more: list[Group]) -> list[str]:
    """Return notes on the keys that have no effect, however the scenario is run."""
    return _notes(scenario, [*more, *_of_the_road(scenario), *_of_the_law(scenario)])


def notes_on_run(scenario: Scenario, is_real_time: bool, has_policy: bool) -> list[str]:
    """Return notes on the keys that have no effect in this kind of run."""
    groups: list[Group] = [] if has_policy else [("without a policy", ("control.shield",))]
    # A smooth ride keeps a buffer for the stated latency in every kind of run.
    if not (is_real_time or scenario.plant.latency or scenario.control.jerk_limit):
        groups.append(("without real time or plant.latency", ("control.latency",)))
    return _notes(scenario, groups)
