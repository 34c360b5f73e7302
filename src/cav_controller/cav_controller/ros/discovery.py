"""Keep ROS traffic on this machine unless the user opens it."""

import os

RANGES = ("localhost", "subnet")
_RANGE, _HUMBLE = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
_CHOICE = "CAVMERGE_DISCOVERY"


def chosen_range() -> str:
    """Return what the environment asks for.

    Sourcing ROS 2 exports SUBNET by itself, so in a sourced shell that is no sign of a choice.
    """
    opened = os.environ.get(_RANGE) == "SUBNET" and "ROS_DISTRO" not in os.environ
    return (
        "subnet" if os.environ.get(_CHOICE, "subnet" if opened else "") == "subnet" else RANGES[0]
    )


def discovery_environment(choice: str) -> dict[str, str]:
    """Return the variables that put one of `RANGES` into effect."""
    variables = {_CHOICE: choice, _RANGE: choice.upper()}
    if os.environ.get("ROS_DISTRO") == "humble":  # later releases warn about this one
        variables[_HUMBLE] = "1" if choice == "localhost" else "0"
    return variables
