"""Which variants of the control law give other commands than they did in an earlier release."""

from collections.abc import Callable

from cav_controller.config.version import is_before
from cav_controller.law.laws import LAWS

from ..inputs.scenario import Scenario

# The version that changed a variant, the variant's name, and whether a scenario uses it.
_CHANGES: tuple[tuple[str, str, Callable[[Scenario], bool]], ...] = (
    ("0.3.0", "the on-ramp", lambda one: one.is_on_ramp),
    ("0.2.0", "planned", lambda one: LAWS[one.control.law].is_planned),
    ("0.2.0", "the smooth ride", lambda one: bool(one.control.jerk_limit)),
    (
        "0.2.0",
        "the event trigger",
        lambda one: one.control.trigger > 0 and one.control.trigger_guard,
    ),
)


def law_change(scenario: Scenario, version: str | None) -> str | None:
    """Say how the law has changed since `version` ran it, or return None if it has not."""
    for release, name, is_used in _CHANGES:
        if is_before(version, release) and is_used(scenario):
            return f"the law has changed ({name}, in version {release})"
    return None
