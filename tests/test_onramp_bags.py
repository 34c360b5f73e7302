"""Recording, verifying and replaying an on-ramp."""

import math

import numpy as np
import pytest

from bag_tools import read_messages, write_bag
from cav_controller.config.errors import InputError
from merging_sim import load_run
from merging_sim.schemes import open_recording
from merging_sim.stored.bags import reader
from merging_sim.stored.bags.reader import Bag
from merging_sim.stored.bags.schema import typestore
from merging_sim.stored.bags.verify import verify
from merging_sim.stored.record import read_folder
from test_load_run import assert_same_tables
from test_onramp_graph import FAULTS, SMALL

pytestmark = [pytest.mark.ros, pytest.mark.slow]


@pytest.fixture(scope="module")
def recorded(made_once):
    command = ("run", *SMALL, *FAULTS, "--lockstep", "--out", "run", "--record", "bag")
    return made_once("onramp", lambda jobs: jobs(*command).finish())


def altered(recorded, folder, name, change):
    """Copy the bag, with `change` applied to each message on one topic. It gets the time too."""
    messages = []
    for topic, kind, stamp, stored in read_messages(recorded / "bag"):
        data = stored
        if topic == name:
            change(message := typestore().deserialize_cdr(data, kind), stamp / 1e9)
            data = bytes(typestore().serialize_cdr(message, kind))
        messages.append((topic, kind, stamp, data))
    return open_recording(Bag(write_bag(folder / "altered", messages)))


@pytest.mark.parametrize("segment", [4096, 50])
def test_the_bag_gives_the_runs_summary_and_rows(recorded, monkeypatch, segment):
    monkeypatch.setattr(reader, "_SEGMENT", segment)
    run, bag = read_folder(recorded / "run"), open_recording(Bag(recorded / "bag")).record()
    assert bag.summary == run.summary | {"traffic_file": None}
    ours, theirs = (np.concatenate(list(one.batches())) for one in (bag, run))
    for column in ("t", "vehicle", "lane", "driver", "x", "u", "command", "status", "rear_margin"):
        np.testing.assert_allclose(ours[column], theirs[column], atol=1e-4)
    is_sound, text = verify(open_recording(Bag(recorded / "bag")), strict=True)
    assert is_sound, text
    assert f"the recording is safe, and {run.summary['qps']} commands follow" in text


def test_the_bag_gives_the_runs_measures_and_those_that_only_sumo_knew(recorded):
    run, bag = load_run(recorded / "run"), load_run(recorded / "bag")
    assert bag.vehicles[["delay", "co2", "sumo_fuel"]].min(skipna=False).min() > 0
    assert_same_tables(run, bag, ["name"])


def test_a_replay_plays_all_and_live_controllers_decide_the_same(cavmerge, recorded):
    played = cavmerge("replay", recorded / "bag", "--rate", "20", "--record", "again")
    live = cavmerge("replay", recorded / "bag", "--rate", "100", "--live")
    played.finish()
    summary = read_folder(recorded / "run").summary
    assert f"0 infeasible; 0 of {summary['vehicle_steps']} differ" in live.finish()
    assert f"and {summary['qps']} commands follow" in cavmerge.here("verify", "again")


def hide_the_lane_change(step, time):
    step.change = -1


def move_the_leader_away(step, time):
    step.guidance.ahead.position += 20.0


def hide_the_follower(step, time):
    step.guidance.behind.vehicle = -1


def lengthen_the_time_gap(step, time):
    step.phi_ahead += 5.0


def change_the_command(command, time):
    command.acceleration -= 0.5 * (time > 10)


def change_the_filtered_command(context, time):
    context.own.acceleration -= 1.0


def brake_unasked(traffic, time):
    for user in traffic.users:
        user.acceleration -= 0.5 * (user.driver == 2)


def leave_out_the_first(traffic, time):
    traffic.users = traffic.users[time > 10 :]


def spoil_a_type(traffic, time):
    for user in traffic.users[:1]:
        user.decel = math.nan if time > 10 else user.decel


def add_a_collision(health, time):
    for pair in health.status[0].values:
        pair.value = "1" if pair.key == "sumo: sumo_collisions" else pair.value


@pytest.mark.parametrize(
    ("topic", "change", "complaint"),
    [
        ("/merge/lane_steps", hide_the_lane_change, "recorded lane change = -1"),
        ("/merge/lane_steps", move_the_leader_away, "a leader in its guidance"),
        ("/merge/lane_steps", hide_the_follower, "the follower in its guidance"),
        ("/merge/lane_steps", lengthen_the_time_gap, "time gap is outside"),
        ("/merge/commands", change_the_command, "differs from its QP's"),
        ("/merge/qp_context", change_the_filtered_command, "but its inputs give u"),
        ("/merge/traffic_truth", brake_unasked, "not the commanded one"),
        ("/merge/traffic_truth", leave_out_the_first, "missing from the true traffic"),
        ("/merge/traffic_truth", spoil_a_type, "NaN or nonsense"),
        ("/diagnostics", add_a_collision, "collisions that SUMO saw: 1"),
    ],
)
def test_a_tampered_bag_fails(recorded, tmp_path, topic, change, complaint):
    is_sound, text = verify(altered(recorded, tmp_path, topic, change))
    assert not is_sound
    assert complaint in text


@pytest.mark.parametrize(
    ("is_lost", "remark"),
    [
        (lambda topic, time: topic == "/diagnostics", "NOT GUARANTEED"),
        (lambda topic, time: topic.endswith("_truth") and 14 < time < 15, "whose true state"),
        (lambda topic, time: topic.endswith("lane_steps") and time > 10, "whose context"),
        (
            lambda topic, time: topic != "/merge/setup" and time < 12,
            "verified: what the bag holds is safe",
        ),
    ],
)
def test_what_a_bag_lacks_fails_only_a_strict_check(recorded, tmp_path, is_lost, remark):
    kept = [one for one in read_messages(recorded / "bag") if not is_lost(one[0], one[2] / 1e9)]
    bag = Bag(write_bag(tmp_path / "part", kept))
    is_sound, text = verify(open_recording(bag))
    assert is_sound, text
    assert remark in text
    assert not verify(open_recording(bag), strict=True)[0]


def test_a_bag_without_the_true_traffic_is_refused(recorded, tmp_path):
    kept = [one for one in read_messages(recorded / "bag") if one[0] != "/merge/traffic_truth"]
    with pytest.raises(InputError, match="needs /merge/traffic_truth"):
        open_recording(Bag(write_bag(tmp_path / "part", kept)))
