"""The options of a run and of a replay. Flags, launch arguments and node parameters share them."""

from cav_controller.config.declarations import Choice, Declaration, Number, Several, Text
from cav_controller.config.parameters import SKIP, SPEED
from cav_controller.ros.discovery import RANGES

from ..inputs.options import (
    CODE_OPTIONS,
    FOLDER_OPTIONS,
    GUI,
    NO_STEPS,
    SCENARIO_OPTIONS,
    flag_option,
    set_option,
    text_option,
)

PARTS = ("simulator", "coordinator", "controllers")
STORAGES = ("mcap", "sqlite3")


SHARED_OPTIONS = {
    "record": text_option("Write a rosbag2 into this new folder."),
    "storage": Declaration(
        "mcap", Choice(STORAGES), "", "The bag's storage; Humble reads sqlite3."
    ),
    "view": flag_option("Show a live matplotlib window."),
    "rviz": flag_option("Start RViz, with the static transform that it needs."),
    "discovery": Declaration(
        None, Choice(RANGES), "", "How far ROS discovery reaches: localhost (default) or subnet."
    ),
}

RUN_OPTIONS = {
    **SCENARIO_OPTIONS,
    **CODE_OPTIONS,
    "lockstep": flag_option("Go as fast as the graph can, repeatably."),
    "speed": SPEED,
    **FOLDER_OPTIONS,
    **NO_STEPS,
    **GUI,
    "only": Declaration(
        ",".join(PARTS),
        Several(Choice(PARTS)),
        "",
        "The parts to start here: " + ",".join(PARTS) + ".",
    ),
    "skip": SKIP,
    **SHARED_OPTIONS,
}

REPLAY_OPTIONS = {
    "bag": Declaration("", Text(may_be_empty=True), "", "The bag's folder, or one of its files."),
    "rate": SPEED,
    "loop": flag_option("Start again at the end."),
    "start": Declaration(0.0, Number(0, 1e9), "s", "Seconds of the bag to skip."),
    "live": flag_option("Play only the states, into a live coordinator and live controllers."),
    "set": set_option("With live: control keys to change, as in 'control.gain=2'."),
    **CODE_OPTIONS,
    **SHARED_OPTIONS,
}
