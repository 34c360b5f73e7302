"""What `ros2 run merging_sim` can start."""

from cav_controller.ros.process import run_node


def simulator() -> int:
    return run_node("merging_sim.ros.simulator", "Simulator")


def markers() -> int:
    return run_node("merging_sim.ros.markers", "Markers")


def viewer() -> int:
    return run_node("merging_sim.ros.viewer", "Viewer")


def recorder() -> int:
    return run_node("merging_sim.ros.recorder", "Recorder")


def player() -> int:
    return run_node("merging_sim.ros.player", "Player")
