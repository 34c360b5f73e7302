"""What was written against a release must work in every later one."""

import json
import sys

import pytest
import yaml

import cav_controller
import merging_sim
from cav_controller.ros import topic_table
from harness import ROOT
from merging_robots.graph import ROBOT_OPTIONS
from merging_robots.track.sections import Body, Car, TrackerFrame
from merging_sim.cli.main import main
from merging_sim.graph.options import REPLAY_OPTIONS, RUN_OPTIONS
from merging_sim.inputs.scenario import KEYS

STORED = ROOT / "tests/format_1"
FIRST = yaml.safe_load((STORED / "interface.yaml").read_text())
LATER = yaml.safe_load((ROOT / "tests/later_interface.yaml").read_text())
MESSAGES = FIRST["messages"] | LATER["messages"]
FLAGS = [(name, flags) for one in (FIRST, LATER) for name, flags in one["flags"].items() if flags]


def differences(now, then, place=""):
    """Name where `now` departs from `then`. It may have more keys."""
    if isinstance(then, dict):
        return [d for key in then for d in differences(now.get(key), then[key], f"{place}/{key}")]
    if isinstance(then, list) and len(now) == len(then):
        return [d for n, one in enumerate(then) for d in differences(now[n], one, f"{place}/{n}")]
    expected = pytest.approx(then, rel=1e-9, abs=1e-9) if isinstance(then, float) else then
    return [] if now == expected else [f"{place}: {now} was {then}"]


@pytest.mark.slow
def test_a_program_for_the_first_release_gets_the_same_figures(cavmerge):
    program = STORED / "program.py"
    figures = json.loads(cavmerge.start(sys.executable, program, "run").finish())
    assert differences(figures, json.loads(program.with_suffix(".json").read_text())) == []


def test_the_names_that_are_pinned_are_exported_and_in_the_docs():
    assert {*cav_controller.__all__, *merging_sim.__all__} >= set(LATER["names"])
    docs = "".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    names = [*LATER["names"], *LATER["topics"], *LATER["scenario_keys"], *LATER["track_keys"]]
    names += [flag for flags in LATER["flags"].values() for flag in flags]
    assert [name for name in names if name not in docs] == []


@pytest.mark.ros
@pytest.mark.parametrize("name", MESSAGES)
def test_a_message_keeps_its_fields_and_constants(name):
    from merging_msgs import msg

    message, released = getattr(msg, name), MESSAGES[name]
    fields = [f"{kind} {field}" for field, kind in message.get_fields_and_field_types().items()]
    assert fields[: len(released["fields"])] == released["fields"]  # A type may gain fields.
    assert {key: getattr(message, key) for key in released["constants"]} == released["constants"]


@pytest.mark.parametrize("released", [FIRST, LATER], ids=["first", "later"])
def test_topics_launch_arguments_and_keys_are_kept(released):
    topics = [one for one in vars(topic_table).values() if isinstance(one, topic_table.Topic)]
    assert {topic.name: topic.type for topic in topics}.items() >= released["topics"].items()
    declared = {"merge": RUN_OPTIONS, "replay": REPLAY_OPTIONS, "robots": ROBOT_OPTIONS}
    for launch_file, arguments in released["launch_arguments"].items():
        assert set(declared[launch_file]) >= set(arguments)
    assert set(KEYS) >= set(released["scenario_keys"])
    track_keys = Body.dotted_declarations() | Car.dotted_declarations()
    track_keys |= TrackerFrame.dotted_declarations()
    assert set(track_keys) >= set(released.get("track_keys", ()))


@pytest.mark.parametrize(("command", "flags"), FLAGS)
def test_a_command_keeps_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(capsys.readouterr().out.split()) >= set(flags)
