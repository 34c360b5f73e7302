"""Replay a recorded merge, or feed its states to live controllers."""

from launch import LaunchDescription
from merging_sim.graph.description import replay_graph
from merging_sim.graph.launching import launch_description
from merging_sim.graph.options import REPLAY_OPTIONS


def generate_launch_description() -> LaunchDescription:
    return launch_description(REPLAY_OPTIONS, replay_graph)
