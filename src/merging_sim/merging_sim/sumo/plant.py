"""Let SUMO move the vehicles, with its safety logic off and its collision detection on."""

import libsumo

from cav_controller.law.model import NO_VEHICLE, ROADS
from cav_controller.law.motion import clip

from ..engine.exact_plant import ExactPlant
from ..engine.plant import on_road
from ..engine.world import line_of
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from . import network

_NO_CHECKS = 0b1100000  # speed mode: no safe speed, no limits, no right of way


class SumoPlant(ExactPlant):
    """Vehicles appear and get their accelerations as in the exact plant, and SUMO moves them.

    They are δ long, so SUMO reports a collision when two centres are closer than δ.
    """

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self._inserted: set[str] = set()
        self._collisions: set[frozenset[str]] = set()
        length = max(trial.scenario.safety.min_gap, 0.001)
        network.start(trial.scenario, "priority", {"length": length, "minGap": 0, "sigma": 0})

    def move(self, rows: Table) -> None:
        p, slots = self.world.p, self.state.lineup[: on_road(self.state)].tolist()
        super().move(rows)
        for row in rows:
            name = str(row["vehicle"])
            if name not in self._inserted:
                self._insert(name, ROADS[row["road"]], float(row["v"]))
                self._inserted.add(name)
            libsumo.vehicle.setSpeed(
                name, clip(float(row["v"] + row["u"] * p.dt), p.v_min, p.v_max)
            )
        libsumo.simulationStep()
        self._collisions |= network.colliding_pairs()
        in_sumo = set(libsumo.vehicle.getIDList())
        for row, slot in zip(rows, slots, strict=True):
            name, car = str(row["vehicle"]), self.state.vehicles[slot]
            if name in in_sumo:  # One that has overtaken may have run off the end of SUMO's road.
                car["x"] = line_of(p, row["road"]) - p.approach + libsumo.vehicle.getDistance(name)
                car["v"] = clip(libsumo.vehicle.getSpeed(name), p.v_min, p.v_max)
                row["u"] = car["u"] = (car["v"] - row["v"]) / p.dt
            if car["serial"] == NO_VEHICLE:
                self._inserted.remove(name)
                if name in in_sumo:
                    libsumo.vehicle.remove(name)

    @staticmethod
    def _insert(name: str, road: str, speed: float) -> None:
        libsumo.vehicle.add(name, road, "car", departPos="0", departSpeed=repr(speed))
        libsumo.vehicle.moveTo(name, f"{road}_0", 0)  # This inserts it now, whatever the gap.
        libsumo.vehicle.setSpeedMode(name, _NO_CHECKS)
        libsumo.vehicle.setPreviousSpeed(name, speed)

    def close(self) -> int:
        """Return how many pairs of vehicles collided."""
        libsumo.close()
        return len(self._collisions)
