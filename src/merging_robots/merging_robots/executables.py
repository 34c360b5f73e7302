"""What `ros2 run merging_robots` can start."""

from cav_controller.ros.process import run_node


def marshal() -> int:
    return run_node("merging_robots.ros.track_plant", "TrackPlant")


def car() -> int:
    return run_node("merging_robots.ros.car", "CarNode")


def calibrator() -> int:
    return run_node("merging_robots.ros.calibrator", "Calibrator")


def switch() -> int:
    return run_node("merging_robots.ros.switch", "Switch")


def lab() -> int:
    from .lab.cars import main

    return main()
