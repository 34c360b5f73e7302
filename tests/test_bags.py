"""Reading, checking and salvaging bags."""

import json
import shutil
import sqlite3
from collections import Counter

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from mcap_ros2.decoder import DecoderFactory

from bag_tools import read_messages, write_bag
from cav_controller import InputError
from cav_controller.config.version import VERSION
from cav_controller.law.rows import ROW_NAMES
from cav_controller.ros.topic_table import (
    BREACH_KEY,
    DIAGNOSTICS,
    PERMIT,
    PLAN,
    PLEDGES,
    QP,
    QP_CONTEXT,
    RECORDED,
    USER_CODE,
)
from harness import ROOT
from merging_sim.cli.main import main
from merging_sim.schemes import open_recording
from merging_sim.stored.bags import reader
from merging_sim.stored.bags.ordered_recording import OrderedRecording
from merging_sim.stored.bags.reader import Bag, data_on
from merging_sim.stored.bags.schema import typestore
from merging_sim.stored.bags.verify import verify
from merging_sim.stored.record import read_folder

STRING = "std_msgs/msg/String"


@pytest.fixture(scope="module")
def messages(recording):
    return read_messages(recording / "bag")


def chatter():
    text = typestore().types[STRING](data="hello")
    return ("/chatter", STRING, 0, bytes(typestore().serialize_cdr(text, STRING)))


def check_whole(path, recording):
    traffic, folder = open_recording(Bag(path)), read_folder(recording / "run")
    record = traffic.record()
    assert record.summary["notes"] == []
    for column in folder.rows.dtype.names:
        np.testing.assert_allclose(record.rows[column], folder.rows[column], atol=1e-9)
    for name, value in record.summary.items():
        assert value is None or value == pytest.approx(folder.summary[name]), name


@pytest.mark.slow
def test_an_independent_reader_finds_every_message_of_a_lockstep_run(recording):
    rows = read_folder(recording / "run").rows
    with (recording / "bag/bag_0.mcap").open("rb") as file:
        mcap = make_reader(file, decoder_factories=[DecoderFactory()])
        decoded = [(channel, message) for _, channel, _, message in mcap.iter_decoded_messages()]
    by_topic = {}
    for channel, message in decoded:
        assert (
            yaml.safe_load(channel.metadata["offered_qos_profiles"])[0]["reliability"] == "reliable"
        )
        by_topic.setdefault(channel.topic, []).append(message)
    unused = (PERMIT, PLAN, PLEDGES, QP_CONTEXT, USER_CODE)  # by `certified`, in the simulator
    assert len(by_topic) == len(RECORDED) - len(unused)
    steps = {(round(t, 6), vehicle) for t, vehicle in rows[["t", "vehicle"]].tolist()}
    for topic, states in {
        "/merge/states": lambda m: m.vehicles,
        "/merge/truth": lambda m: m.vehicles,
        "/merge/order": lambda m: [place.state for place in m.places],
        "/merge/turn": lambda m: [place.state for place in m.places],
        "/merge/qp": lambda m: [m],
    }.items():
        assert {(round(s.time, 6), s.vehicle) for m in by_topic[topic] for s in states(m)} == steps
    commands = {
        (c.valid_from.sec, c.valid_from.nanosec, c.vehicle) for c in by_topic["/merge/commands"]
    }
    assert len(commands) == len(steps)
    assert json.loads(by_topic["/merge/setup"][0].scenario)["network"]["loss"] == 0.2


def test_message_constants_match_the_code():
    from cav_controller import Status

    def constants(name):
        return {
            key: value for key, _, value in typestore().fielddefs[f"merging_msgs/msg/{name}"][0]
        }

    rows = [(f"ROW_{name.upper()}", number) for number, name in enumerate(ROW_NAMES)]
    assert list(constants("QpStep").items()) == rows[:11]  # rows of one's own come after these
    assert constants("Command") == {status.name: status.value for status in Status}


def test_a_bag_gives_the_same_run_as_its_folder_and_verifies(cavmerge, recording):
    check_whole(recording / "bag", recording)
    assert "verified: the recording is safe" in cavmerge.here("verify", recording / "bag")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("sqlite3", "none"),
        ("sqlite3", "file"),
        ("sqlite3", "message"),
        ("mcap", "file"),
        ("mcap", "storage"),
    ],
)
def test_storages_compressions_and_foreign_topics(
    recording, messages, tmp_path, storage, compression
):
    check_whole(
        write_bag(tmp_path / "bag", [chatter(), *messages], storage, compression), recording
    )


@pytest.mark.parametrize("compression", [CompressionType.LZ4, CompressionType.ZSTD])
def test_a_bare_file_from_another_writer_in_a_namespace(recording, messages, tmp_path, compression):
    with (tmp_path / "lab.mcap").open("wb") as file:
        writer = McapWriter(file, compression=compression, chunk_size=50_000)
        writer.start("ros2")
        channels = {
            name: writer.register_channel(
                f"/lab{name}", "cdr", writer.register_schema(kind, "ros2msg", b"")
            )
            for name, kind in dict(message[:2] for message in messages).items()
        }
        for topic, _, stamp, data in messages:  # wall-clock log times, as from ros2 bag record
            writer.add_message(channels[topic], stamp + 17 * 10**17, data, 0)
        writer.finish()
    check_whole(tmp_path / "lab.mcap", recording)


def test_a_split_bag_and_one_with_a_part_missing(recording, messages, tmp_path):
    bag, size = tmp_path / "bag", len(messages) // 12 + 1
    bag.mkdir()
    for number in range(12):
        part = write_bag(tmp_path / f"bag_{number}", messages[number * size : (number + 1) * size])
        shutil.move(part / f"bag_{number}.mcap", bag)
    metadata = yaml.safe_load((recording / "bag/metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["relative_file_paths"] = [
        f"bag_{n}.mcap" for n in range(12)
    ]
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    check_whole(bag, recording)
    (bag / "bag_5.mcap").unlink()
    assert Bag(bag).losses[:2] == [
        f"{size} of {len(messages)} messages are missing",
        "bag_5.mcap is missing",
    ]
    is_sound, text = verify(open_recording(Bag(bag)), strict=True)
    assert not is_sound
    assert "steps whose true state is not in the bag" in text


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_cut_off_bag_yields_what_is_whole_and_says_what_is_lost(messages, tmp_path, storage):
    bag = write_bag(tmp_path / "bag", messages, storage)
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10 + 1])
    recovered = Bag(bag)
    whole = [data for topic, _, _, data in messages if topic == "/merge/qp"]
    found = [data for batch in recovered.batches() for data in data_on(QP, batch)]
    assert 0.4 * len(whole) < len(found) < 0.8 * len(whole)
    assert found == whole[: len(found)]
    is_sound, text = verify(open_recording(recovered))
    assert is_sound, text
    for words in (
        "cut off",
        "metadata.yaml is missing",
        "recovered, up to t =",
        "ends before the run",
    ):
        assert words in text


def status(name, version, hardware_id="cavmerge", key="version"):
    """Return a /diagnostics message, in the form that `write_bag` takes."""
    types = typestore().types
    value = types["diagnostic_msgs/msg/KeyValue"](key, version)
    one = types["diagnostic_msgs/msg/DiagnosticStatus"](0, name, "running", hardware_id, [value])
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    data = typestore().serialize_cdr(types[DIAGNOSTICS.type](header, [one]), DIAGNOSTICS.type)
    return DIAGNOSTICS.name, DIAGNOSTICS.type, 0, bytes(data)


def damaged(message, old, new):
    assert old in message[3]
    return *message[:3], message[3].replace(old, new)


@pytest.fixture(scope="module")
def without_diagnostics(messages):
    return [message for message in messages if message[0] != DIAGNOSTICS.name]


def test_every_node_and_the_metadata_give_a_new_bag_its_version(recording, messages):
    reported = {
        (one.name, value.value)
        for topic, kind, _, data in messages
        if topic == DIAGNOSTICS.name
        for one in typestore().deserialize_cdr(data, kind).status
        for value in one.values
        if value.key == "version"
    }
    nodes = ("simulator", "coordinator", "controllers", "markers", "recorder")
    assert reported == {(name, VERSION) for name in nodes}
    metadata = yaml.safe_load((recording / "bag/metadata.yaml").read_text())
    assert metadata["rosbag2_bagfile_information"]["custom_data"]["cavmerge_version"] == VERSION
    assert Bag(recording / "bag").version == VERSION


@pytest.mark.parametrize(
    ("statuses", "in_metadata", "expected"),
    [
        ([status("simulator", "7.0"), status("controllers", "8.0")], "9.0", "8.0"),
        ([status("simulator", "7.0"), status("/lab/controllers", "8.0rc1")], None, "8.0rc1"),
        ([status("simulator", "7.0"), status("single_host_12", "8.0")], None, "8.0"),
        ([status("controllers", ""), status("simulator", "7.0")], "9.0", "7.0"),
        ([status("controllers", "8.0", hardware_id="cavmerge_car")], "9.0", "9.0"),
        ([status("controllers", "8" * 1000), status("controllers", "8\n<b>")], None, None),
        ([damaged(status("controllers", "8.0"), b"8.0", b"\xff\xfe0")], "9.0", "9.0"),
        ([damaged(status("controllers", "8.0"), b"\x04\x00\x00\x008.0", b"\xff" * 4)], None, None),
        ([], ["9.0"], None),
        ([], 9.0, None),
    ],
)
def test_the_controllers_version_comes_first_and_a_bad_one_is_ignored(
    without_diagnostics, tmp_path, statuses, in_metadata, expected
):
    path = write_bag(tmp_path / "bag", [*statuses, *without_diagnostics])
    metadata = yaml.safe_load((path / "metadata.yaml").read_text())
    custom = in_metadata and {"cavmerge_version": in_metadata}
    metadata["rosbag2_bagfile_information"]["custom_data"] = custom
    (path / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    bag = Bag(path)
    assert (bag.version, bag.losses) == (expected, [])
    assert open_recording(bag).record().summary["version"] == expected


def test_nodes_that_start_after_the_run_do_not_give_it_a_version(without_diagnostics, tmp_path):
    path = write_bag(tmp_path / "bag", [*without_diagnostics, status("controllers", "8.0")])
    assert Bag(path).version is None


def test_a_breach_counts_though_the_runs_end_has_overtaken_its_report(messages, tmp_path):
    late = status("marshal", "green, at t = 1.0 s, froze", key=BREACH_KEY + "green")
    assert Bag(write_bag(tmp_path / "bag", [*messages, late])).breaches == [
        "green, at t = 1.0 s, froze"
    ]


@pytest.mark.parametrize("release", ["format_1", "second_release"])
def test_bags_of_earlier_releases_have_no_version(release):
    found = (ROOT / "tests" / release).glob("*/metadata.yaml")
    assert {Bag(path).version for path in found} == {None}


def nudge(field, amount):
    return lambda target: setattr(target, field, getattr(target, field) + amount)


TAMPERINGS = [
    ("/merge/commands", nudge("acceleration", -0.01), 8, "differs from its QP's"),
    ("/merge/qp", nudge("entry_speed", -14), 8, "but its inputs give u ="),
    ("/merge/states", nudge("position", 0.01), 8, "state is not the plant's"),
    ("/merge/truth", nudge("acceleration", -0.01), 8, "not the commanded one"),
    ("/merge/truth", nudge("position", 0.001), 7.8, "does not follow from this one"),
]


def tampered(messages, topic, tamper):
    """Change vehicle 0 at t = 8 s and 9 s."""
    for name, kind, stamp, original in messages:
        data = original
        if name == topic and stamp in (8 * 10**9, 9 * 10**9):
            message = typestore().deserialize_cdr(data, kind)
            for target in getattr(message, "vehicles", [message]):
                if target.vehicle == 0:
                    tamper(target)
            data = bytes(typestore().serialize_cdr(message, kind))
        yield name, kind, stamp, data


def ragged(messages):
    """As from `ros2 bag record`: each topic starts at its own time, and loses a burst."""
    starts = {"commands": 5.5, "qp": 4.5, "states": 3, "truth": 4}
    bursts = {"commands": 11, "qp": 11.3, "states": 13, "truth": 15}
    for message in messages:
        topic, time = message[0].split("/")[-1], message[2] / 1e9
        if topic not in starts or not (time < starts[topic] or 0 <= time - bursts[topic] < 0.55):
            yield message


@pytest.mark.parametrize(("topic", "tamper", "when", "complaint"), TAMPERINGS)
@pytest.mark.parametrize("recorder", [list, ragged])
def test_verify_names_the_first_tampered_step(
    messages, tmp_path, capsys, recorder, topic, tamper, when, complaint
):
    bag = write_bag(tmp_path / "bag", list(recorder(tampered(messages, topic, tamper))))
    assert main(["verify", str(bag)]) == 1
    output = capsys.readouterr().out
    assert f"first is at t = {when} s (step {round(when * 5)}), vehicle 0: " in output
    assert complaint in output


def with_a_second_state(messages, later, first, second):
    """Send vehicle 0's state of t = 8 s twice, the second time with a `later` time.

    `first` and `second` are the changes to each state's position and speed.
    """
    for name, kind, stamp, data in messages:
        if (name, stamp) != ("/merge/states", 8 * 10**9):
            yield name, kind, stamp, data
            continue
        for delay, (dx, dv) in ((0.0, first), (later, second)):
            message = typestore().deserialize_cdr(data, kind)
            (state,) = (one for one in message.vehicles if one.vehicle == 0)
            state.time += delay
            state.position += dx
            state.speed += dv
            yield name, kind, stamp, bytes(typestore().serialize_cdr(message, kind))


@pytest.mark.parametrize(
    ("later", "first", "second", "is_sound"),
    [
        (2e-15, (0, 0), (0.0018, 0), True),
        (2e-15, (0.0018, 0), (0, 0), True),
        (0, (0, 0), (0.0018, 0), True),
        (2e-15, (-0.0009, 0), (0.0009, 0), False),  # The QP's state lies between the two.
        (2e-15, (0, 0.01), (0.0018, 0), False),  # It mixes the two.
        (1e-4, (0.0018, 0), (0, 0), False),  # It was sent for another time.
    ],
)
def test_a_qp_must_rest_on_one_of_the_states_that_share_its_time(
    messages, tmp_path, later, first, second, is_sound
):
    as_from_cars = [message for message in messages if message[0] != "/merge/truth"]
    bag = write_bag(tmp_path / "bag", list(with_a_second_state(as_from_cars, later, first, second)))
    verdict, text = verify(open_recording(Bag(bag)))
    assert verdict == is_sound, text
    assert ("vehicle 0: the QP's own state is not the plant's" in text) != is_sound


def test_what_a_stock_recorder_missed_is_counted_and_is_no_fault(
    cavmerge, recording, messages, tmp_path
):
    bag = write_bag(tmp_path / "bag", list(ragged(messages)))
    rows = read_folder(recording / "run").rows
    time = np.round(rows["t"], 6)
    no_motion = ((time >= 3) & (time < 4)) | ((time >= 15) & (time < 15.55))
    neither = ((time >= 4) & (time < 4.5)) | ((time >= 11.3) & (time < 11.55))
    output = cavmerge.here("verify", bag)
    assert "verified: what the bag holds is safe" in output
    assert " 0 without a command" in output
    assert f" {no_motion.sum()} steps whose true state is not in the bag" in output
    assert f" {neither.sum()} steps whose command is not in the bag" in output
    assert "FAILED: the bag is not complete" in cavmerge.here("verify", "--strict", bag, code=1)
    record, whole = open_recording(Bag(bag)).record(), read_folder(recording / "run").vehicles
    assert record.summary["missed_steps"] == 0
    # A vehicle's energy is either right or left out.
    is_given = ~np.isnan(record.vehicles["energy"])
    np.testing.assert_allclose(record.vehicles["energy"][is_given], whole["energy"][is_given])
    assert not is_given.all()


@pytest.mark.parametrize("topic", ["/merge/qp", "/merge/states", "/merge/truth", "/merge/commands"])
def test_strict_verify_misses_no_single_step(messages, tmp_path, topic):
    assert verify(open_recording(Bag(write_bag(tmp_path / "whole", messages))), strict=True)[0]
    kept = [one for one in messages if (one[0], one[2]) != (topic, 8 * 10**9)]
    bag = write_bag(tmp_path / "bag", kept)
    assert verify(open_recording(Bag(bag)))[0]
    assert not verify(open_recording(Bag(bag)), strict=True)[0]


@pytest.mark.parametrize("order", ["as recorded", "by topic"])
@pytest.mark.slow
def test_small_windows_change_no_figure_and_hide_no_fault(
    recording, messages, tmp_path, monkeypatch, order
):
    stored = messages if order == "as recorded" else sorted(messages, key=lambda one: one[0])
    bags = [
        write_bag(tmp_path / "whole", stored),
        write_bag(tmp_path / "part", list(ragged(stored))),
    ]
    for number, (topic, tamper, _, _) in enumerate(TAMPERINGS):
        bags.append(write_bag(tmp_path / str(number), list(tampered(stored, topic, tamper))))
    at_once = [verify(open_recording(Bag(bag))) for bag in bags]
    monkeypatch.setattr(reader, "_SEGMENT", 50)
    monkeypatch.setattr(OrderedRecording, "messages_at_once", 100)
    assert [verify(open_recording(Bag(bag))) for bag in bags] == at_once
    check_whole(bags[0], recording)
    if order == "as recorded":
        sizes = [len(window.rows) for window in open_recording(Bag(bags[0])).audited()]
        assert max(sizes) < sum(sizes) / 4


@pytest.mark.ros
@pytest.mark.slow
def test_verify_names_the_first_unsafe_step_in_a_bag_for_humble(cavmerge, tmp_path):
    options = (
        "--law",
        "ocbf",
        "--lockstep",
        "--storage",
        "sqlite3",
        "--out",
        "run",
        "--record",
        "run/bag",
    )
    cavmerge("run", "rear_end", "--set", "control.dt=0.5", *options).finish()
    rows = read_folder(tmp_path / "run").rows
    first = rows[(rows["rear_margin"] < -1e-6) | (rows["status"] == 3)][0]
    output = cavmerge.here("verify", "run/bag", code=1)
    assert (
        f"t = {first['t']:g} s (step {round(first['t'] * 2)}), vehicle {first['vehicle']}: unsafe"
        in output
    )
    metadata = yaml.safe_load((tmp_path / "run/bag/metadata.yaml").read_text())[
        "rosbag2_bagfile_information"
    ]
    assert (metadata["version"], metadata["storage_identifier"]) == (8, "sqlite3")
    for topic in metadata["topics_with_message_count"]:
        (offered,) = yaml.safe_load(
            topic["topic_metadata"]["offered_qos_profiles"]
        )  # from a string
        assert (offered["reliability"], offered["history"]) == (1, 1)
    database = sqlite3.connect(tmp_path / "run/bag/bag_0.db3")
    stored = Counter(
        name
        for (name,) in database.execute(
            "SELECT name FROM messages JOIN topics ON topic_id = topics.id"
        )
    )
    database.close()
    assert stored["/merge/qp"] >= len(rows)


def test_what_is_not_our_bag_gets_a_clear_message(tmp_path):
    with pytest.raises(InputError, match=r"no recording of a merge: .* its topics are '/chatter'"):
        Bag(write_bag(tmp_path / "foreign", [chatter()]))
    with pytest.raises(InputError, match="is not a bag"):
        Bag(tmp_path)
    (tmp_path / "junk.mcap").write_bytes(b"junk")
    with pytest.raises(InputError, match="neither MCAP nor sqlite3"):
        Bag(tmp_path / "junk.mcap")
