"""What was written against the first release must work in every later one."""

import json
import sys

import pytest
import yaml

import cav_controller
import merging_sim
from cav_controller.ros import topic_table
from harness import ROOT
from merging_sim.cli.main import main
from merging_sim.graph.options import REPLAY_OPTIONS, RUN_OPTIONS
from merging_sim.inputs.scenario import KEYS

STORED = ROOT / "tests/format_1"
RELEASED = yaml.safe_load((STORED / "interface.yaml").read_text())


def differences(now, then, place=""):
    """Name where `now` departs from `then`. It may have more keys."""
    if isinstance(then, dict):
        return [d for key in then for d in differences(now.get(key), then[key], f"{place}/{key}")]
    if isinstance(then, list) and len(now) == len(then):
        return [d for n, one in enumerate(then) for d in differences(now[n], one, f"{place}/{n}")]
    expected = pytest.approx(then, rel=1e-9, abs=1e-9) if isinstance(then, float) else then
    return [] if now == expected else [f"{place}: {now} was {then}"]


def test_a_program_that_uses_every_exported_name_gets_the_same_figures(cavmerge):
    program = STORED / "program.py"
    figures = json.loads(cavmerge.start(sys.executable, program, "run").finish())
    assert differences(figures, json.loads(program.with_suffix(".json").read_text())) == []
    for name in {*cav_controller.__all__, *merging_sim.__all__} - {"observation"}:  # came later
        assert program.read_text().count(name) > 1, f"{name} is exported, and pinned by no program"


@pytest.mark.ros
@pytest.mark.parametrize("name", RELEASED["messages"])
def test_a_message_keeps_its_fields_and_constants(name):
    from merging_msgs import msg

    message, released = getattr(msg, name), RELEASED["messages"][name]
    fields = [f"{kind} {field}" for field, kind in message.get_fields_and_field_types().items()]
    assert fields == released["fields"]
    assert {key: getattr(message, key) for key in released["constants"]} == released["constants"]


def test_topics_launch_arguments_and_scenario_keys_are_kept():
    topics = [one for one in vars(topic_table).values() if isinstance(one, topic_table.Topic)]
    assert {topic.name: topic.type for topic in topics}.items() >= RELEASED["topics"].items()
    assert set(RUN_OPTIONS) >= set(RELEASED["launch_arguments"]["merge"])
    assert set(REPLAY_OPTIONS) >= set(RELEASED["launch_arguments"]["replay"])
    assert set(KEYS) >= set(RELEASED["scenario_keys"])


@pytest.mark.parametrize("command", [name for name, flags in RELEASED["flags"].items() if flags])
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(capsys.readouterr().out.split()) >= set(RELEASED["flags"][command])
