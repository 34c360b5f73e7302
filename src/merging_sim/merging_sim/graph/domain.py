"""Keep simultaneous runs apart: each gets a ROS domain or a namespace, and its own clock topic."""

import fcntl
import hashlib
import os
import tempfile

from cav_controller.config.declarations import Declaration, Number
from cav_controller.config.errors import InputError, RunError
from cav_controller.ros.discovery import (
    SERVER_VARIABLE,
    chosen_range,
    discovery_environment,
    is_humble,
)

from .description import Graph

_DOMAIN = Declaration(0, Number(0, 232, whole=True), "", "")
_SAFE_DOMAINS = 102  # the ports of higher ones clash with Linux's ephemeral range


def claim_domain(domain: int, namespace: str = "") -> bool:
    """Lock a domain, or one namespace in it, for as long as this process lives."""
    part = f"-{hashlib.sha256(namespace.encode()).hexdigest()[:16]}" if namespace else ""
    path = os.path.join(tempfile.gettempdir(), f"cavmerge-domain-{domain}{part}.lock")
    try:
        # Opening another user's file in /tmp fails with O_CREAT, so use that only for a new file.
        descriptor = os.open(path, os.O_RDONLY if os.path.exists(path) else os.O_CREAT, 0o644)
    except OSError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        return False
    return True


def network_environment(graph: Graph, discovery: str | None, namespace: str = "") -> dict[str, str]:
    """Return the variables that set a graph's ROS domain and discovery, and add a note on both.

    A whole graph takes ROS_DOMAIN_ID or, if another run has that, the next free domain. A part of
    a graph keeps ROS_DOMAIN_ID, as its other parts are there. So does a graph in a namespace.
    """
    wanted = domain = _DOMAIN.check("ROS_DOMAIN_ID", os.environ.get("ROS_DOMAIN_ID") or 0)
    if graph.owns_plant and namespace:
        if not claim_domain(domain, namespace):
            raise RunError(f"another merge is running in {namespace}; choose another namespace")
        graph.has_own_clock = not claim_domain(domain)
        if graph.has_own_clock:
            graph.notes.append(f"another run has /clock, so this one's is {namespace}/clock")
    elif graph.owns_plant:
        others = ((wanted + step) % _SAFE_DOMAINS for step in range(1, _SAFE_DOMAINS))
        domain = next(filter(claim_domain, (wanted, *others)), None)
        if domain is None:
            raise RunError("every ROS domain on this machine is taken by another run")
    discovery = discovery or chosen_range()
    if is_humble() and os.environ.get("ROS_STATIC_PEERS") and discovery == "localhost":
        raise InputError("Humble has no ROS_STATIC_PEERS; for other machines, use discovery subnet")
    moved = f" (another run has {wanted})" if domain != wanted else ""
    note = f"ROS_DOMAIN_ID={domain}{moved}, discovery {discovery}"
    variables = {"ROS_DOMAIN_ID": str(domain), **discovery_environment(discovery)}
    if server := os.environ.get(SERVER_VARIABLE):
        # A discovery server joins its clients whatever their domains, so it is claimed like one.
        is_taken = not claim_domain(0, server)
        if is_taken and graph.owns_plant and not namespace:
            variables[SERVER_VARIABLE] = ""
            note += f", without the server {server} (another run has it)"
        else:
            note += f", as a client of the server {server}"
    graph.notes.append(note)
    return variables
