"""Drive real cars: start the track's plant, the coordinator, the controllers and the car nodes."""

from launch import LaunchDescription
from merging_robots.graph import ROBOT_OPTIONS, robots_graph
from merging_sim.graph.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description(ROBOT_OPTIONS, robots_graph)
