"""What `ros2 run merging_coordinator` can start."""

from cav_controller.ros.process import run_role


def coordinator() -> int:
    return run_role("merging_coordinator.node", "Coordinator")
