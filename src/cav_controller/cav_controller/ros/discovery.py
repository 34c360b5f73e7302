"""How nodes find each other: on this machine only, unless the user opens it."""

import os
import sys
from pathlib import Path

RANGES = ("localhost", "subnet")
SERVER_VARIABLE = "ROS_DISCOVERY_SERVER"
_RANGE, _HUMBLE = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
_CHOICE = "CAVMERGE_DISCOVERY"
_PROFILE, _OLDER_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


def is_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"


def chosen_range() -> str:
    """Return the discovery range that the environment asks for: one of `RANGES`.

    Sourcing Iron or later exports SUBNET by itself, so that value is then ignored. Humble
    nodes see each other only if ROS_LOCALHOST_ONLY agrees, so its value is followed.
    """
    if _CHOICE in os.environ:
        is_open = os.environ[_CHOICE] == "subnet"
    elif "ROS_DISTRO" not in os.environ:
        is_open = os.environ.get(_RANGE) == "SUBNET"
    else:
        asks_for_localhost = os.environ.get(_RANGE) == "LOCALHOST"
        is_open = is_humble() and os.environ.get(_HUMBLE) == "0" and not asks_for_localhost
    return RANGES[is_open]


def _profile_variable() -> str:
    """Return the name of the variable that points Fast DDS to a profile.

    Fast DDS 2, up to Jazzy, reads only the older name. Later releases warn about that name.
    """
    folders = [*os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep), f"{sys.prefix}/lib"]
    is_older = any(os.path.exists(f"{folder}/libfastrtps.so") for folder in folders)
    return _OLDER_PROFILE if is_older else _PROFILE


def discovery_environment(choice: str) -> dict[str, str]:
    """Return the variables that put one of `RANGES` into effect, with our DDS profile."""
    # A plain client of a Fast DDS discovery server is told only of the topics that it already
    # uses. Our nodes look up the types of the cars' topics, so they ask to be told of all.
    variables = {_CHOICE: choice, _RANGE: choice.upper(), "ROS_SUPER_CLIENT": "TRUE"}
    if is_humble():  # later releases warn about this one
        variables[_HUMBLE] = "1" if choice == "localhost" else "0"
    if not any(name in os.environ for name in (_PROFILE, _OLDER_PROFILE, _TRANSPORTS)):
        variables[_profile_variable()] = str(Path(__file__).with_name("fastdds.xml"))
    return variables


def unseen_hint() -> str:
    """Return what to append to a message that this process cannot see a car or another node."""
    question = f"; is it in ROS_DOMAIN_ID {os.environ.get('ROS_DOMAIN_ID') or 0}"
    is_local = chosen_range() == "localhost"
    # On Humble, localhost shuts out other computers even if a server or a list of peers names them.
    if not (is_local and is_humble()):
        if server := os.environ.get(SERVER_VARIABLE):
            return f"; is it a client of the discovery server {server}?"
        if not is_local:
            return f"{question}, and on this subnet?"
        if os.environ.get("ROS_STATIC_PEERS"):
            return f"{question}, and on this computer or one in ROS_STATIC_PEERS?"
    return (
        f"{question}? If it is on another computer, run with --discovery subnet"
        f" (ros2 launch: discovery:=subnet; ros2 run: {_CHOICE}=subnet)"
    )
