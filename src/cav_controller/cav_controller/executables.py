"""What `ros2 run cav_controller` can start."""

from .ros.process import run_role


def host() -> int:
    return run_role("cav_controller.ros.host", "Host")


def controller() -> int:
    return run_role("cav_controller.ros.host", "SingleHost")
