"""The coordinator's side of a change of order. Safety rests on this file, not on the plan.

It keeps one invariant: of any two vehicles on different roads, at least one is bound to cross after
the other. docs/planned.md has the rules and the proof.
"""

from cav_controller.law.compilable import compilable
from cav_controller.law.model import NO_VEHICLE
from cav_controller.law.pledge import KEEP, UNBOUND

from ..fifo import EMPTY, join
from .vehicle_table import FORGOTTEN, KNOWN, UNHEARD, Entry, VehicleTable, at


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
def _last_not_behind(table: VehicleTable, entry: Entry) -> int:
    """Return the other road's last vehicle that is not sure to cross after this one."""
    last = NO_VEHICLE
    for place in range(table.size):
        other = at(table, place)
        if other["road"] != entry["road"] and other["sure"] < entry["serial"]:
            last = max(last, other["serial"])
    return last


@compilable
def _safe_offer(table: VehicleTable, entry: Entry, wanted: int) -> int:
    """Return the m nearest to `wanted` that can be offered without breaking the invariant."""
    if entry["knowledge"] == KNOWN:
        if wanted >= entry["sure"]:
            return wanted
        return max(wanted, min(_last_not_behind(table, entry), entry["sure"]))
    if entry["knowledge"] == FORGOTTEN and wanted >= _last_not_behind(table, entry):
        return wanted
    return KEEP


@compilable
def make_offers(table: VehicleTable, time: float) -> None:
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
