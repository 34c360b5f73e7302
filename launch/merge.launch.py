"""Run a merge: simulator, coordinator, controllers and markers."""

from launch import LaunchDescription
from merging_sim.graph.description import run_graph
from merging_sim.graph.launching import launch_description
from merging_sim.graph.options import RUN_OPTIONS


def generate_launch_description() -> LaunchDescription:
    return launch_description(RUN_OPTIONS, run_graph)
