"""What `ros2 run merging_coordinator` can start."""

from cav_controller.ros.process import run_node


def coordinator() -> int:
    return run_node("merging_coordinator.node", "Coordinator")
