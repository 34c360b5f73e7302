"""The keys of a track file that a scenario does not have."""

from dataclasses import dataclass
from typing import ClassVar

from cav_controller.config.declarations import Choice, Number, Section, Several, Text, key
from cav_controller.config.errors import InputError
from cav_controller.road.map import ROADS

DRIVE_TYPES = {
    "twist": "geometry_msgs/msg/Twist",
    "twist_stamped": "geometry_msgs/msg/TwistStamped",
    "ackermann": "ackermann_msgs/msg/AckermannDriveStamped",
}
_SIZE = Number(0.01, 50)


def _check_place(name: str, place: list[float] | None) -> None:
    if place is not None and len(place) != 3:
        raise InputError(f"{name} must be [x, y, heading in degrees]; got {place}")


@dataclass(frozen=True)
class Body(Section):
    """The section `car`: the size and the limits that all cars share."""

    name: ClassVar[str] = "car"

    length: float = key(0.5, _SIZE, "m", "The longest car's length, bumper to bumper.")
    width: float = key(0.28, _SIZE, "m", "The widest car's width.")
    wheelbase: float = key(0.32, Number(0, 50), "m", "From axle to axle; 0 for differential drive.")
    turn_radius: float = key(
        0.7, Number(0, 500), "m", "The radius of the tightest circle that every car can drive."
    )
    pose_offset: float = key(
        0.0,
        Number(-50, 50),
        "m",
        "How far a car's centre is ahead of the point that its pose gives.",
    )
    lane_tolerance: float = key(
        0.12, Number(0.001, 50), "m", "A car that is further from its lane's middle is stopped."
    )
    lateral_acceleration: float = key(1.5, Number(0.001, 100), "m/s²", "Limits the speed in bends.")
    min_speed: float = key(
        0.0, Number(0, 50), "m/s", "A car does not move on a lower command: its dead band."
    )
    command_timeout: float = key(
        0.25, Number(0, 60), "s", "A car's base stops it after this long without a message."
    )


@dataclass(frozen=True)
class TrackerFrame(Section):
    """The section `tracker`: how the frame of the poses lies in the frame of the lanes."""

    name: ClassVar[str] = "tracker"

    axes: list[str] | None = key(
        None,
        Several(Choice(("x", "y", "z", "-x", "-y", "-z"))),
        "",
        "The tracker's axes that point along x, along y and up. [x, -z, y] is Y up, and"
        " [x, -y, z] is mirrored. When unset, they are [x, y, z].",
    )
    origin: list[float] | None = key(
        None,
        Several(Number(-1e7, 1e7)),
        "",
        "[x, y, heading in degrees] of the tracker's origin and first axis, among the lanes.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_place(f"{self.name}.origin", self.origin)
        if self.axes and sorted(axis[-1] for axis in self.axes) != ["x", "y", "z"]:
            raise InputError(f"tracker.axes must name x, y and z once each; got {self.axes}")


@dataclass(frozen=True)
class Car(Section):
    """One entry of `cars`."""

    name: ClassVar[str] = "cars.NAME"

    lane: str = key("", Choice(ROADS), "", "The lane that it drives on.")
    pose: str = key(
        "", Text(), "", "Its topic of `Odometry`, `PoseStamped` or `PoseWithCovarianceStamped`."
    )
    drive: str = key("", Text(), "", "Its topic for commands.")
    drive_type: str | None = key(
        None,
        Choice(tuple(DRIVE_TYPES)),
        "",
        "The message type of `drive`. When unset, it is the one that the car subscribes to.",
    )
    start: list[float] | None = key(
        None,
        Several(Number(-1e7, 1e7)),
        "",
        "[x, y, heading in degrees] at which its `Odometry` is zero. Other poses need none.",
    )
    heading_offset: float = key(
        0.0, Number(-360, 360), "°", "Added to the heading of its pose, to give where it points."
    )
    base_frame: str | None = key(
        None,
        Text(),
        "",
        "The frame of its stamped commands. When unset, it is the child frame of its `Odometry`,"
        " or else `base_link`.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_place(f"{self.name}.start", self.start)

    @property
    def road(self) -> int:
        return ROADS.index(self.lane)
