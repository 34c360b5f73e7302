"""The lab in MuJoCo: cars on wheels that grip by friction, and are turned by motors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mujoco
import numpy as np

Spec = Mapping[str, Any]
TIME_STEP = 0.004  # s
_MASS = 3.5  # kg, of a car that is 0.5 m long
_MOTOR_LAG = 0.08  # s
_MAX_ACCELERATION = 4.5  # m/s² that the motors can give
_MAX_STEERING = 0.52  # rad


def _wheel_places(car: Spec) -> list[tuple[float, float]]:
    """Return each wheel's (x, y) in the car's frame. Those that steer come first."""
    axles = [car["wheelbase"] / 2, -car["wheelbase"] / 2] if car["wheelbase"] else [0.0]
    return [(x, side * 0.42 * car["width"]) for x in axles for side in (1, -1)]


def _wheel_xml(name: str, x: float, y: float, radius: float, load: float) -> tuple[str, str]:
    """Return the XML of a wheel that carries `load` kg, and of its motors. Front wheels steer."""
    torque = load * radius  # for 1 m/s²
    joints = f"""<joint name="{name}" axis="0 1 0" armature="{0.1 * torque * radius}"
        frictionloss="{0.05 * torque}"/>"""
    motors = f"""<velocity name="{name}" joint="{name}" kv="{torque * radius / _MOTOR_LAG}"
        forcerange="{-torque * _MAX_ACCELERATION} {torque * _MAX_ACCELERATION}"/>"""
    if x > 0:
        steer = f"{name}.steer"
        joints = f'<joint name="{steer}" axis="0 0 1" armature="{load * 2.4e-4}"/>{joints}'
        motors += f'<position name="{steer}" joint="{steer}" kp="{4 * load}" kv="{0.2 * load}"/>'
    tyre = f"""<geom type="ellipsoid" size="{radius} {0.3 * radius} {radius}" mass="{load / 10}"
        rgba=".1 .1 .1 1"/>"""
    return f'<body pos="{x} {y} 0">{joints}{tyre}</body>', motors


def _car_xml(car: Spec, colour: str) -> tuple[str, str]:
    name, length, width, places = car["name"], car["length"], car["width"], _wheel_places(car)
    mass, radius = _MASS * (length / 0.5) ** 3, length / 10
    wheels = [
        _wheel_xml(f"{name}.{number}", x, y, radius, mass / len(places))
        for number, (x, y) in enumerate(places)
    ]
    casters = [  # frictionless supports for a differential-drive car
        f"""<geom size="{0.49 * radius}" pos="{x} 0 {-radius / 2}" mass="0"
            condim="1" priority="1"/>"""
        for x in (() if car["wheelbase"] else (0.35 * length, -0.35 * length))
    ]
    body = f"""<body name="{name}" pos="{car["x"]} {car["y"]} {radius}"
            euler="0 0 {car["heading"]}">
        <freejoint/>
        <geom type="box" size="{length / 2} {width / 2} {radius / 3}" pos="0 0 {radius / 4}"
            mass="{0.9 * mass}" rgba="{colour}"/>
        <geom type="box" size="{length / 5} {width / 3} {radius / 2}" pos="{-radius} 0 {radius}"
            mass="0" rgba=".9 .9 .95 1"/>
        {"".join(wheel for wheel, _ in wheels)}{"".join(casters)}
    </body>"""
    return body, "".join(motors for _, motors in wheels)


def build(cars: Sequence[Spec], colours: Sequence[str] = (), scenery: str = "") -> Any:
    bodies, motors = zip(*map(_car_xml, cars, colours or [".5 .5 .5 1"] * len(cars)), strict=True)
    return mujoco.MjModel.from_xml_string(f"""<mujoco>
        <compiler angle="radian"/>
        <option timestep="{TIME_STEP}" integrator="implicitfast"/>
        <visual><global offwidth="960" offheight="720"/>
            <headlight ambient=".6 .6 .6" diffuse="0 0 0" specular="0 0 0"/></visual>
        <worldbody>
            <geom type="plane" size="0 0 1" rgba=".85 .86 .84 1"/>{scenery}{"".join(bodies)}
        </worldbody>
        <actuator>{"".join(motors)}</actuator>
    </mujoco>""")


class Physics:
    def __init__(self, cars: Sequence[Spec]) -> None:
        self._cars, self._model = cars, build(cars)
        self._data = mujoco.MjData(self._model)
        mujoco.mj_forward(self._model, self._data)
        self._bodies = [self._model.body(car["name"]).id for car in cars]
        self._owners = self._model.body_rootid[self._model.geom_bodyid]
        self._motors = {self._model.actuator(n).name: n for n in range(self._model.nu)}
        self.contacts = 0  # time steps in which two cars touched

    def drive(self, number: int, speed: float, yaw_rate: float) -> None:
        """Do what a car's base does with a twist: set each wheel's speed and angle."""
        car, control = self._cars[number], self._data.ctrl
        for wheel, (x, y) in enumerate(_wheel_places(car)):
            name, forward = f"{car['name']}.{wheel}", speed - yaw_rate * y
            sideways = yaw_rate * car["wheelbase"] if x > 0 else 0.0
            rim = math.copysign(math.hypot(forward, sideways), forward)
            control[self._motors[name]] = rim / (car["length"] / 10)
            if x > 0 and forward > 1e-3:
                angle = min(max(math.atan2(sideways, forward), -_MAX_STEERING), _MAX_STEERING)
                control[self._motors[f"{name}.steer"]] = angle

    def run(self, steps: int) -> None:
        for _ in range(steps):
            mujoco.mj_step(self._model, self._data)
            self.contacts += bool(self._owners[self._data.contact.geom].all(axis=1).any())

    def states(self) -> Any:
        """Return each car's x, y, heading and forward speed, as they truly are."""
        turn, joints = self._data.xmat[self._bodies], self._model.body_dofadr[self._bodies]
        speed = turn[:, 0] * self._data.qvel[joints] + turn[:, 3] * self._data.qvel[joints + 1]
        return np.column_stack(
            [self._data.xpos[self._bodies, :2], np.arctan2(turn[:, 3], turn[:, 0]), speed]
        )
