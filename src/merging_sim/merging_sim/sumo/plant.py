"""Let SUMO move the vehicles, with its safety logic off and its collision detection on."""

import libsumo

from cav_controller.law.model import NO_VEHICLE, ROADS
from cav_controller.law.motion import clip

from ..engine.world import World, line_of
from ..inputs.traffic.arrivals import Table
from ..inputs.trial import Trial
from . import network

_NO_CHECKS = 0b1100000  # speed mode: no safe speed, no limits, no right of way


class SumoPlant:
    """Vehicles are δ long, so SUMO reports a collision when two centres are closer than δ."""

    def __init__(self, trial: Trial, world: World) -> None:
        self._world = world
        self._slots: dict[
            int, int
        ] = {}  # of the vehicles in SUMO, their places in the world's ring
        self._collisions: set[frozenset[str]] = set()
        length = max(trial.scenario.safety.min_gap, 0.001)
        network.start(trial.scenario, "priority", {"length": length, "minGap": 0, "sigma": 0})

    def move(self, rows: Table) -> None:
        """Make the step of `rows`, and put SUMO's result into them and into the world."""
        p, world = self._world.p, self._world
        for row in rows:
            name = str(row["vehicle"])
            if row["vehicle"] not in self._slots:
                self._insert(name, ROADS[row["road"]], float(row["v"]))
                self._slots[int(row["vehicle"])] = int(
                    (world.cars["vehicle"] == row["vehicle"]).argmax()
                )
            libsumo.vehicle.setSpeed(
                name, clip(float(row["v"] + row["u"] * p.dt), p.v_min, p.v_max)
            )
        libsumo.simulationStep()
        self._collisions |= network.colliding_pairs()
        on_road = set(libsumo.vehicle.getIDList())
        for row in rows:
            name, car = str(row["vehicle"]), world.cars[self._slots[row["vehicle"]]]
            if name in on_road:  # one that overtook may have run off SUMO's road
                car["x"] = line_of(p, row["road"]) - p.approach + libsumo.vehicle.getDistance(name)
                car["v"] = clip(libsumo.vehicle.getSpeed(name), p.v_min, p.v_max)
                row["u"] = car["u"] = (car["v"] - row["v"]) / p.dt
            if car["serial"] == NO_VEHICLE:
                del self._slots[row["vehicle"]]
                if name in on_road:
                    libsumo.vehicle.remove(name)

    @staticmethod
    def _insert(name: str, road: str, speed: float) -> None:
        libsumo.vehicle.add(name, road, "car", departPos="0", departSpeed=repr(speed))
        libsumo.vehicle.moveTo(name, f"{road}_0", 0)  # at once, whatever SUMO thinks of the gap
        libsumo.vehicle.setSpeedMode(name, _NO_CHECKS)
        libsumo.vehicle.setPreviousSpeed(name, speed)

    def close(self) -> int:
        """Return how many pairs of vehicles collided."""
        libsumo.close()
        return len(self._collisions)
