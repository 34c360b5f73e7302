"""A plant of one's own, through the topics alone: three robot cars on a 6 m track.

    ./cavmerge run --only coordinator,controllers     # in one terminal
    ./cavmerge python examples/own_plant.py           # in another

`drive` stands in for the motors and the tracking system.
"""

import json
from collections import defaultdict, deque

import rclpy
from builtin_interfaces.msg import Time
from merging_msgs.msg import Command, Setup, VehicleState, VehicleStates
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

LENGTH, END, U_MIN, V_MAX, PHI, DELTA = 6.0, 8.5, -1.0, 1.5, 1.0, 0.4
SCENARIO = {
    "road": {"length": LENGTH, "downstream": END - LENGTH},
    "limits": {"u_min": U_MIN, "u_max": 1.0, "v_max": V_MAX},
    "safety": {"reaction_time": PHI, "min_gap": DELTA},
    "control": {"law": "certified", "dt": 0.1},
}
TICK = 20_000_000  # ns; the motor loop is five times as fast as the controllers
ROADS = [VehicleState.ROAD_MAIN, VehicleState.ROAD_RAMP, VehicleState.ROAD_MAIN]


def nanoseconds(stamp: Time) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


class Plant(Node):
    def __init__(self) -> None:
        super().__init__("own_plant")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.setup = self.create_publisher(Setup, "merge/setup", latched)
        self.states = self.create_publisher(VehicleStates, "merge/states", qos_profile_sensor_data)
        self.commands: dict[int, deque[Command]] = defaultdict(lambda: deque(maxlen=8))
        self.create_subscription(Command, "merge/commands", self.on_command, 100)
        self.create_timer(TICK / 1e9, self.on_tick)
        self.now, self.entered = 0, 0
        self.cars: list[VehicleState] = []
        self.margins: list[float] = []

    def on_command(self, command: Command) -> None:
        self.commands[command.vehicle].append(command)

    def stamp(self) -> Time:
        return Time(sec=self.now // 10**9, nanosec=self.now % 10**9)

    def announce(self, finished: bool) -> None:
        text = json.dumps(SCENARIO)
        self.setup.publish(Setup(stamp=self.stamp(), run="lab", scenario=text, finished=finished))

    def on_tick(self) -> None:
        if self.now % 10**9 == 0:
            self.announce(finished=False)
        if self.now % (5 * TICK) == 0:
            self.admit()
            self.states.publish(VehicleStates(stamp=self.stamp(), vehicles=self.cars))
        for car in self.cars:
            self.drive(car)
        self.now += TICK
        self.cars = [car for car in self.cars if car.position < END]
        for ahead, car in zip(self.cars, self.cars[1:], strict=False):
            if car.position >= LENGTH:
                self.margins.append(ahead.position - car.position - PHI * car.speed - DELTA)

    def admit(self) -> None:
        """Start the next car from rest, once no one on its road is within δ of the line."""
        if self.entered == len(ROADS) or not self.count_publishers("merge/commands"):
            return
        road, time = ROADS[self.entered], self.now / 1e9
        if all(car.position > DELTA for car in self.cars if car.road == road):
            times = {"time": time, "arrival_time": time, "entry_time": time}
            self.cars.append(VehicleState(vehicle=self.entered, road=road, in_zone=True, **times))
            self.entered += 1

    def drive(self, car: VehicleState) -> None:
        car.acceleration = U_MIN  # without a valid command, brake: the guarantee depends on it
        for command in self.commands[car.vehicle]:
            if nanoseconds(command.valid_from) <= self.now < nanoseconds(command.valid_until):
                car.acceleration = command.acceleration
        speed = min(max(car.speed + car.acceleration * TICK / 1e9, 0.0), V_MAX)
        car.position += (car.speed + speed) / 2 * TICK / 1e9
        car.speed, car.time = speed, (self.now + TICK) / 1e9


if __name__ == "__main__":
    rclpy.init()
    plant = Plant()
    while plant.entered < len(ROADS) or plant.cars:
        rclpy.spin_once(plant)
    plant.announce(finished=True)
    plant.setup.wait_for_all_acked(rclpy.duration.Duration(seconds=2))
    print(f"{plant.entered} cars merged with a least margin of {min(plant.margins):.3f} m")
    rclpy.shutdown()
