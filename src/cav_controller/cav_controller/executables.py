"""What `ros2 run cav_controller` can start."""

from .ros.process import run_node


def host() -> int:
    return run_node("cav_controller.ros.host", "Host")


def controller() -> int:
    return run_node("cav_controller.ros.host", "SingleHost")
