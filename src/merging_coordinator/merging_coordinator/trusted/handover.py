"""The coordinator's side of a change of order. Safety rests on this file, not on the plan.

It keeps one invariant: of any two vehicles on different roads, at least one is bound to cross after
the other. docs/guarantee.md has the rules and the proof.
"""

from typing import Any, NamedTuple

from cav_controller.compilable import compilable
from cav_controller.law.model import NO_VEHICLE, TIME_TOLERANCE
from cav_controller.law.ordered.pledge import KEEP, UNBOUND
from cav_controller.records import Records

from ..api import FORGOTTEN, KNOWN, UNHEARD, Proposal, Queued
from .fifo import EMPTY, join


class Entry(Queued):
    """Other vehicles are named here by their serial numbers."""

    seen_at: float
    trusted_from: float  # Its offers have not fallen since, so a pledge that is no older holds.
    pledged: int  # the m in its last pledge
    offer: int  # the m that it is being offered
    ahead: int


class Crossing(NamedTuple):
    """The first `size` places of `order` hold keys of `entries`, in the order of crossing."""

    entries: Records[Entry]
    order: Any
    size: int


@compilable
def at(table: Crossing, place: int) -> Entry:
    return table.entries[table.order[place]]


@compilable
def enrol(table: Crossing, entry: Entry, serial: int, road: int, time: float) -> None:
    """Start the entry of a vehicle that was admitted behind the other road's last vehicle."""
    behind = NO_VEHICLE
    for place in range(table.size):
        if at(table, place)["road"] != road:
            behind = at(table, place)["serial"]
    entry["serial"], entry["road"], entry["knowledge"] = serial, road, KNOWN
    entry["sure"] = entry["pledged"] = entry["offer"] = behind
    entry["appeared"] = entry["trusted_from"] = entry["seen_at"] = time


def forget(entry: Entry, time: float) -> None:
    """Mark a vehicle's bond as unknown, because an earlier coordinator has briefed it."""
    entry["knowledge"], entry["offer"] = UNHEARD, KEEP
    entry["sure"] = entry["pledged"] = NO_VEHICLE
    entry["trusted_from"] = time + TIME_TOLERANCE  # The last offers may be of this very time.
    entry["appeared"] = min(entry["appeared"], time - TIME_TOLERANCE)


@compilable
def adopt_order(table: Crossing, advice: Records[Proposal]) -> None:
    """Sort the order by the advised ranks, but never put a vehicle before one on its own road."""
    order = table.order
    for start in range(1, table.size):
        for place in range(start, 0, -1):
            is_sooner = advice[order[place]]["rank"] < advice[order[place - 1]]["rank"]
            if not is_sooner or at(table, place)["road"] == at(table, place - 1)["road"]:
                break
            order[place - 1], order[place] = order[place], order[place - 1]


@compilable
def take_pledge(entry: Entry, time: float, serial: int) -> None:
    """Note that the vehicle took the offer of `time`, and was then bound to `serial`."""
    if serial == UNBOUND:
        if entry["knowledge"] == UNHEARD:
            entry["knowledge"] = FORGOTTEN
        return
    entry["pledged"] = serial
    if time >= entry["trusted_from"]:
        entry["sure"], entry["knowledge"] = max(entry["sure"], serial), KNOWN


@compilable
def _last_not_behind(table: Crossing, entry: Entry) -> int:
    """Return the other road's last vehicle that is not sure to cross after this one."""
    last = NO_VEHICLE
    for place in range(table.size):
        other = at(table, place)
        if other["road"] != entry["road"] and other["sure"] < entry["serial"]:
            last = max(last, other["serial"])
    return last


@compilable
def _safe_offer(table: Crossing, entry: Entry, wanted: int) -> int:
    """Return the m nearest to `wanted` that can be offered without breaking the invariant."""
    if entry["knowledge"] == KNOWN:
        if wanted >= entry["sure"]:
            return wanted
        return max(wanted, min(_last_not_behind(table, entry), entry["sure"]))
    if entry["knowledge"] == FORGOTTEN and wanted >= _last_not_behind(table, entry):
        return wanted
    return KEEP


@compilable
def make_offers(table: Crossing, time: float) -> None:
    """Offer each vehicle its predecessor in the order, or the nearest one that is safe for now."""
    tails = EMPTY
    for place in range(table.size):
        entry = at(table, place)
        entry["ahead"], wanted = tails[entry["road"]], tails[1 - entry["road"]]
        tails = join(tails, entry["serial"], entry["road"])
        if entry["appeared"] == time:  # Its first offer is the m that the entry rule checked.
            continue
        offer = _safe_offer(table, entry, wanted)
        if offer != KEEP:
            if offer < entry["offer"] or entry["offer"] == KEEP:
                entry["trusted_from"] = time
            entry["sure"] = min(entry["sure"], offer)
        entry["offer"] = offer
