"""`steadyhook export`, and what all the commands that read a log do with a bad one."""

import base64
import csv
import math
import os
import random
import stat

import pytest
from mcap.writer import Writer

from log_bench import RIG_START_S, cut, stamped, write_log
from steadyhook.arrays import to_joints
from steadyhook.log import info
from steadyhook.log.foxglove import SceneUpdate
from steadyhook.log.reader import MESSAGE_TYPES, Log
from steadyhook.msg.common_pb2 import Alarm, Joints
from steadyhook.msg.control_pb2 import DriveCommand, GncState
from steadyhook.msg.perception_pb2 import CameraView
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook_tools import export
from steadyhook_tools.log_files import output_file

WRITERS = (("export", "--topic", "joints", "-o"), ("report", "-o"))


def joints(times_s):
    return [stamped(time_s, "joints", JointState(position=Joints(slew=time_s))) for time_s in times_s]


@pytest.fixture
def exported(steadyhook, tmp_path):
    def run(topic, messages):
        log = write_log(tmp_path / f"{topic[-5:]}.mcap", [(i, topic, message) for i, message in enumerate(messages)])
        assert steadyhook("export", log, "--topic", topic, "-o", "out.csv").status == 0
        log.unlink()
        return rows_of(tmp_path / "out.csv")

    return run


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert len(set(header)) == len(header)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_every_topic_can_be_exported(exported):
    for topic, kind in MESSAGE_TYPES.items():
        assert [row["time_s"] for row in exported(topic, [kind(), kind()])] == ["0.0", "1.0"]


def test_numbers_read_back_exactly(exported):
    draw = random.Random(1)
    values = [RIG_START_S + 1e-6, 5e-324, -math.inf, *(draw.uniform(-1, 1) * 10.0**power for power in range(-30, 30))]
    messages = [JointState(header={"sequence": 2**64 - 1}, rate=Joints(luff=value)) for value in (*values, math.nan)]
    *rows, last = exported("joints", messages)
    assert [float(row["rate.luff"]) for row in rows] == values
    assert (last["rate.luff"], last["header.sequence"]) == ("nan", str(2**64 - 1))


def test_absent_fields_and_short_lists_leave_their_columns_empty(exported):
    commands = [DriveCommand(), DriveCommand(rates=[Joints(luff=0.0), to_joints((1, 2, 3))], enabled=True)]
    empty, full = exported("drive_command", commands)
    names = [f"rates[{place}].{drive}" for place in (0, 1) for drive in ("slew", "luff", "hoist")]
    names += ["interval_s", "enabled", "stopping", "halt"]
    assert [name for name in full if name in names] == names and full["rates[1].jib"] == ""
    assert [full[name] for name in names] == ["", "0.0", "", "1.0", "2.0", "3.0", "0.0", "true", "false", "false"]
    assert [empty[name] for name in names] == [""] * 6 + ["0.0", "false", "false", "false"]


def test_lists_inside_lists_and_inside_absent_messages(exported):
    scene = SceneUpdate(entities=[{"lines": [{}, {"points": [{"x": 1}, {"x": 2}]}]}, {"id": "second"}])
    [row] = exported("foxglove/scene", [scene])
    assert (row["entities[0].lines[1].points[1].x"], row["entities[1].lines[1].points[1].x"]) == ("2.0", "")
    states = [GncState(mode=GncState.LIFT_CLEAR), GncState(mode=77, estimate={"relative_covariance": [1, 2]})]
    rows = exported("gnc_state", states)
    assert [(row["mode"], row["estimate.relative_covariance[1]"]) for row in rows] == [
        ("LIFT_CLEAR", ""),
        ("77", "2.0"),
    ]


def test_text_stays_text_in_a_spreadsheet(exported):
    formulas, plain = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1"], ['a, "b"\nc', "Daş ≥ 0", ""]
    rows = exported("gnc_state", [GncState(alarms=[Alarm(text=text)]) for text in (*formulas, *plain)])
    assert [row["alarms[0].text"] for row in rows] == [*(f"'{text}" for text in formulas), *plain]
    [row] = exported("tip_view", [CameraView(jpeg=b"\xfb\xff\x00", status="a\0b")])
    assert base64.b64decode(row["jpeg"].removeprefix("base64:")) == b"\xfb\xff\x00" and row["jpeg"][0] == "b"


def test_files_merge_by_time_and_a_cut_one_gives_what_it_has(steadyhook, tmp_path):
    even = write_log(tmp_path / "even.mcap", joints(range(0, 2000, 2)))
    odd = cut(write_log(tmp_path / "odd.mcap", joints(range(1, 2000, 2))), 0.6)
    done = steadyhook("export", odd, even, "--topic", "joints", "-o", "out.csv")
    times_s = [float(row["position.slew"]) for row in rows_of(tmp_path / "out.csv")]
    assert done.status == 0 and "odd.mcap: cut short" in done.errors
    assert times_s == sorted(times_s) and times_s[:400] == list(range(400)) and 1200 < len(times_s) < 2000


def test_a_topic_that_is_not_there_lists_the_choices_and_spares_the_old_file(steadyhook, tmp_path, monkeypatch):
    log = write_log(tmp_path / "a.mcap", [*joints([1]), (2, "drive_command", DriveCommand(rates=[Joints()] * 19))])
    (tmp_path / "out.csv").write_text(earlier := "time_s,header.sample_s")
    monkeypatch.setattr(export, "MAX_COLUMNS", 60)
    for topic, words in (
        ("joint", "choose from imu_base, imu_boom, deck_pose, joints"),
        ("truth", "choose from drive_command, joints\n"),
        ("tip_frame", "recording.frames"),
        ("drive_command", "limit of 60 columns"),
    ):
        steadyhook("export", log, "--topic", topic, "-o", "out.csv").assert_refused(words)
    assert sorted(os.listdir(tmp_path)) == ["a.mcap", "out.csv"] and (tmp_path / "out.csv").read_text() == earlier


@pytest.mark.parametrize("command", WRITERS)
def test_no_log_is_ever_overwritten(steadyhook, tmp_path, command):
    log, other = (write_log(tmp_path / name, joints([1])) for name in ("a.mcap", "b.mcap"))
    content = log.read_bytes()
    (tmp_path / "soft").symlink_to(log)
    (tmp_path / "hard").hardlink_to(log)
    for name in ("a.mcap", "soft", "hard", "b.mcap"):
        steadyhook(command[0], log, *command[1:], name).assert_refused(name, "another name")
    for name in ("absent/out", "."):
        steadyhook(command[0], log, *command[1:], name).assert_refused("cannot be written")
    assert log.read_bytes() == other.read_bytes() == content


def test_an_interrupted_output_leaves_the_old_file_and_a_finished_one_keeps_its_permissions(tmp_path):
    path = tmp_path / "out"
    path.write_text("good")
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), output_file(path, []) as file:
        print("half", file=file, flush=True)
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_text()) == (["out"], "good")
    with output_file(path, []) as file:
        file.write("new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o640)


@pytest.mark.parametrize("command", [*((*words, "out") for words in WRITERS), ("replay",), ("replay", "--node", "gnc")])
def test_a_file_that_cannot_be_used_gets_one_message(steadyhook, tmp_path, monkeypatch, command):
    (tmp_path / "text").write_text("t,x\n0,1\n")
    (tmp_path / "empty").touch()
    (tmp_path / "stump").write_bytes(write_log(tmp_path / "whole", joints([1])).read_bytes()[:300])
    write_log(tmp_path / "garbled", joints([1]), info.LogInfo("[[["))
    with open(tmp_path / "foreign", "wb") as file:
        writer = Writer(file)
        writer.start()
        writer.finish()
    with monkeypatch.context() as patch:
        patch.setattr(info, "FORMAT_VERSION", 2)
        write_log(tmp_path / "newer", joints([1]))
    causes = {
        "absent": "no such file",
        "text": "not an MCAP file",
        "empty": "damaged",
        "stump": "damaged",
        "foreign": "not a Steadyhook log",
        "newer": "log format '2'",
        **({} if command[0] == "export" else {"garbled": "settings are damaged"}),
    }
    for name, cause in causes.items():
        steadyhook(command[0], name, *command[1:]).assert_refused(name, cause)
    assert not (tmp_path / "out").exists()


def test_reading_from_a_time_gives_just_what_follows_it(tmp_path):
    late = [stamped(300.0, "gnc_state", GncState()), stamped(500.0, "gnc_state", GncState())]
    first = sorted([*joints(step // 3 for step in range(30, 1200)), late[0]], key=lambda entry: entry[0])
    log = Log([write_log(tmp_path / "b", [*joints(range(400, 500)), late[1]]), write_log(tmp_path / "a", first)])
    everything = list(log.entries())
    assert log.span_s == (10, 500)
    for start_s in (-1, 10, 43, 43.5, 76, 300, 301, 399.5, 500, 501):  # Chunks end within the messages of 43 and 76.
        assert list(log.entries(start_s=start_s)) == [entry for entry in everything if entry.time_s >= start_s]
