"""How a planner that has restarted learns which order is in force."""

from cav_controller.law.model import Parameters
from cav_controller.law.motion import time_to_cover
from cav_controller.road.map import MAIN, RAMP

from ...api import KNOWN
from .vehicle_table import Entry, VehicleTable


def _urgency(p: Parameters, entry: Entry) -> tuple[float, float]:
    """Sort by this, and a vehicle that cannot stop comes before those that can still yield."""
    left, brake = p.length - p.delta - entry["x"], p.brake + p.acceleration_error
    crossing = time_to_cover(p, max(entry["v"], p.v_floor), brake, left)
    return crossing, left + entry["v"] ** 2 / (2 * brake) if left > 0 else left


def learn_order(p: Parameters, table: VehicleTable) -> None:
    """Sort the table by the pledges. Where they leave a pair open, the more urgent goes first."""
    entries, keys = table.entries, [table.order[place] for place in range(table.size)]
    keys.sort(key=lambda key: entries[key]["serial"])
    main, ramp = ([key for key in keys if entries[key]["road"] == road] for road in (MAIN, RAMP))
    order = []
    while main and ramp:
        one, other = entries[main[0]], entries[ramp[0]]
        votes = {
            is_main == (entry["sure"] < rival["serial"])
            for entry, rival, is_main in ((one, other, True), (other, one, False))
            if entry["knowledge"] == KNOWN
        }
        main_first = votes.pop() if len(votes) == 1 else _urgency(p, one) <= _urgency(p, other)
        order.append((main if main_first else ramp).pop(0))
    for place, key in enumerate(order + main + ramp):
        table.order[place], entries[key]["is_placed"] = key, True
