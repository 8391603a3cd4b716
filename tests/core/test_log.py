"""Writing logs, and reading them however they were left."""

import math
import random
import resource
import struct
import time
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from mcap_protobuf.decoder import DecoderFactory
from scipy.spatial.transform import Rotation

from steadyhook import __version__
from steadyhook.arrays import valid_header
from steadyhook.config import Config
from steadyhook.config.files import validate
from steadyhook.errors import InputError
from steadyhook.log import recorder as recorder_module
from steadyhook.log.info import LogInfo
from steadyhook.log.reader import Log
from steadyhook.log.recorder import Recorder, recorded_topics
from steadyhook.log.steps import recorded_steps
from steadyhook.log.trace import trace_step
from steadyhook.log.writer import LogFile
from steadyhook.msg.common_pb2 import Header
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.perception_pb2 import CameraView
from steadyhook.msg.sensors_pb2 import Imu, JointState
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook.node import Envelope

CONFIG = Config()
INFO = LogInfo.of(CONFIG)


@pytest.fixture(autouse=True, scope="module")
def flush_whenever_asked():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recorder_module, "FLUSH_S", 0.0)
        patch.setattr(recorder_module, "RETRY_S", 0.0)
        yield


def imu(sequence, topic="imu_base"):
    header = Header(sample_s=sequence / 200, publish_s=sequence / 200, sequence=sequence, valid=True)
    return Envelope(topic, Imu(header=header, specific_force_mps2={"x": math.sin(sequence), "z": math.cos(sequence)}))


def feed(recorder, sequences, topic="imu_base"):
    for sequence in sequences:
        recorder.write(imu(sequence, topic), sequence / 200)
        if sequence % 50 == 0:
            recorder.keep_up(sequence / 200)


def record(path, count, config=CONFIG, topic="imu_base"):
    with Recorder(path, config, INFO) as recorder:
        feed(recorder, range(1, count + 1), topic)
    return path


def limited(**limits):
    return CONFIG.model_copy(update={"recording": CONFIG.recording.model_copy(update=limits)})


def sequences(log):
    return [entry.message.header.sequence for entry in log.entries()]


def stock_messages(path):
    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        return [(channel.topic, schema.name, message) for schema, channel, _, message in reader.iter_decoded_messages()]


@pytest.fixture(scope="module")
def whole(tmp_path_factory, flush_whenever_asked):
    """A log's bytes, and where each of its chunks of 50 messages ends."""
    path = record(tmp_path_factory.mktemp("log") / "whole.mcap", 1000)
    with open(path, "rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    assert len(chunks) == 20 and all(chunk.compression == "zstd" for chunk in chunks)
    return path.read_bytes(), [chunk.chunk_start_offset + chunk.chunk_length for chunk in chunks]


def test_the_stock_reader_decodes_it_and_finds_the_versions(tmp_path):
    path = record(tmp_path / "run.mcap", 120)
    assert [message.specific_force_mps2.x for _, _, message in stock_messages(path)] == [
        math.sin(sequence) for sequence in range(1, 121)
    ]
    with open(path, "rb") as file:
        assert next(make_reader(file).iter_metadata()).metadata == {
            "format_version": "1",
            "software_version": __version__,
        }


def test_the_configuration_and_its_track_outlive_their_files(tmp_path):
    track = tmp_path / "circle.csv"
    track.write_text("t_s,x_m,y_m,z_m\n0,1.5,0,1\n1,1.6,0,1\n")
    config = validate(Config, {"task": {"kind": "track", "file": "circle.csv"}}, "test", tmp_path)
    Recorder(tmp_path / "run.mcap", config, LogInfo.of(config, "duration_s = 3.0", seed=7)).close()
    content = track.read_text()
    track.unlink()
    info = Log(tmp_path / "run.mcap").info
    recovered = info.config(tmp_path, ["payload.mass_kg=0.7"])
    assert (info.seed, info.scenario_toml) == (7, "duration_s = 3.0")
    assert recovered.task.file.read_text() == content
    assert recovered.payload.mass_kg == 0.7 and recovered.crane == config.crane


def test_viewers_get_transforms_a_scene_and_images(tmp_path):
    header, rpy = valid_header(1.0), {"x": 0.1, "y": -0.2, "z": 2.0}
    with Recorder(tmp_path / "run.mcap", CONFIG, INFO) as recorder:
        for envelope in (
            Envelope("joints", JointState(header=header, position={"slew": 0.5, "luff": 0.7})),
            Envelope("truth", Truth(header=header, deck_rpy_rad=rpy)),
            Envelope("gnc_state", GncState(header=header, estimate={"bottom_m": {"x": 1.5}, "target_m": {"z": 0.45}})),
            Envelope("tip_view", CameraView(header=header, jpeg=b"picture")),
        ):
            recorder.write(envelope, 1.0)
    shown = [item for item in stock_messages(tmp_path / "run.mcap") if item[0].startswith("foxglove/")]
    schemas = [schema.removeprefix("foxglove.") for _, schema, _ in shown]
    assert schemas == ["FrameTransforms", "FrameTransforms", "SceneUpdate", "CompressedImage"]
    boom, deck, scene, image = (message for _, _, message in shown)
    assert [each.child_frame_id for each in boom.transforms] == ["slew", "luff", "boom"]
    q, matrix = deck.transforms[0].rotation, Rotation.from_euler("xyz", list(rpy.values())).as_matrix()
    assert Rotation.from_quat((q.x, q.y, q.z, q.w)).as_matrix() == pytest.approx(matrix)
    assert scene.entities[0].lines[1].points[1].x == 1.5 and len(scene.entities[0].cylinders) == 2
    assert image.data == b"picture"


def test_wild_times_and_values_do_not_upset_the_log(tmp_path):
    with Recorder(tmp_path / "run.mcap", CONFIG, INFO) as recorder:
        for publish_s in (1.0, 1e300, -5.0, 1.2):
            header = Header(publish_s=publish_s, sequence=2**63, valid=True)
            recorder.write(Envelope("joints", JointState(header=header, position={"slew": math.inf})), 1.2)
    assert [entry.time_s for entry in Log(tmp_path / "run.mcap").entries()] == [1.0, 1.25, 1.25, 1.25]


def test_frames_are_recorded_only_when_asked():
    assert set(recorded_topics(limited(frames=True))) - set(recorded_topics(CONFIG)) == {"boom_frame", "tip_frame"}


def test_rotation_loses_nothing_and_passes_over_existing_files(tmp_path):
    (tmp_path / "run-002.mcap").write_text("precious")
    record(tmp_path / "run.mcap", 2000, limited(max_file_mb=0.02))
    assert (tmp_path / "run-002.mcap").read_text() == "precious"
    parts = [path for path in tmp_path.glob("*.mcap") if path.name != "run-002.mcap"]
    log = Log(parts)
    assert len(parts) > 3 and all(Log(part).info == INFO for part in parts)
    assert sequences(log) == list(range(1, 2001)) and not log.warnings


def test_rotation_by_time(tmp_path):
    with Recorder(tmp_path / "run.mcap", CONFIG, INFO, max_file_s=0.01) as recorder:
        time.sleep(0.02)
        feed(recorder, range(1, 52))
    assert sequences(Log(tmp_path / "run-002.mcap")) == [51]


def test_a_write_that_fails_raises_an_alarm_and_recording_resumes_when_it_can(tmp_path):
    original = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Recorder(tmp_path / "run.mcap", CONFIG, INFO) as recorder:
        feed(recorder, range(1, 101))
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, original[1]))
        try:
            feed(recorder, range(101, 301))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, original)
        full = recorder.status(1.5)
        feed(recorder, range(301, 401))
        cleared = recorder.status(2.0)
    assert not full.recording and [alarm.code for alarm in full.alarms] == ["disk_full"]
    assert cleared.recording and not cleared.alarms
    assert (cleared.messages, cleared.missed) == (150, 250)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run-002.mcap", "run.mcap"]
    assert sequences(Log(tmp_path.iterdir())) == [*range(1, 101), *range(351, 401)]


def test_the_last_of_the_disk_is_left_free(tmp_path):
    with Recorder(tmp_path / "run.mcap", limited(min_free_mb=1e12), INFO) as recorder:
        feed(recorder, range(1, 101))
        status = recorder.status(0.5)
    assert "min_free_mb" in status.alarms[0].text and status.missed == 100
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        Recorder(tmp_path / "file" / "run.mcap", CONFIG, INFO)


def test_a_log_cut_anywhere_yields_every_chunk_before_the_cut_with_a_warning(whole, tmp_path):
    data, ends = whole
    edges = [0, 3, 8, ends[0] - 1, ends[0], ends[-1], len(data) - 8, len(data) - 1]
    for offset in [*edges, *random.Random(0).sample(range(len(data)), 200)]:
        (tmp_path / "cut.mcap").write_bytes(data[:offset])
        log = Log(tmp_path / "cut.mcap")
        assert sequences(log) == list(range(1, 50 * sum(end <= offset for end in ends) + 1))
        assert len(log.warnings) == 1 and "cut short" in log.warnings[0]


def test_a_damaged_chunk_costs_only_itself(whole, tmp_path):
    data, ends = bytearray(whole[0]), whole[1]
    data[ends[4] - 100] ^= 0xFF
    (tmp_path / "damaged.mcap").write_bytes(data)
    log = Log(tmp_path / "damaged.mcap")
    assert sequences(log) == [*range(1, 201), *range(251, 1001)]
    assert "damaged" in log.warnings[0]


@pytest.mark.parametrize("tail", [bytes(100_000), struct.pack("<BQ", 6, 2**62) + bytes(100)], ids=["zeros", "length"])
def test_rubbish_after_a_power_cut_is_not_believed(whole, tmp_path, tail):
    data, ends = whole
    (tmp_path / "cut.mcap").write_bytes(data[: ends[2]] + tail)
    log = Log(tmp_path / "cut.mcap")
    assert sequences(log) == list(range(1, 151)) and log.warnings


@settings(max_examples=150, deadline=None, derandomize=True)
@given(place=st.floats(0, 1), rubbish=st.binary(min_size=1, max_size=12))
def test_no_damage_gives_a_wrong_message_or_an_unexplained_error(whole, tmp_path_factory, place, rubbish):
    data, path = whole[0], tmp_path_factory.getbasetemp() / "damaged.mcap"
    offset = int(place**3 * len(data))  # The description of the run, at the front, is the most intricate part.
    path.write_bytes(data[:offset] + rubbish + data[offset + len(rubbish) :])
    log = Log(path)
    try:
        entries = list(log.entries())
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert all(entry.message == imu(entry.message.header.sequence).message for entry in entries)
        assert len(entries) == 1000 or log.warnings


@pytest.mark.parametrize("name", ["lz4.mcap", "sorted.mcap"])
def test_logs_that_other_tools_have_rewritten(name):
    log = Log(Path(__file__).parents[1] / "cases" / "files" / name)
    assert len(list(log.entries(["joints"]))) == 51 and log.info.scenario_toml and not log.warnings


def rewritten(source, path, description_last=False, order=lambda message: message.log_time, **options):
    with open(source, "rb") as file, open(path, "wb") as output:
        reader, writer = make_reader(file), Writer(output, chunk_size=2000, **options)
        writer.start()

        def describe():
            for each in sorted(reader.iter_attachments(), key=lambda each: each.name):
                writer.add_attachment(0, 0, each.name, each.media_type, each.data)
            for each in reader.iter_metadata():
                writer.add_metadata(each.name, each.metadata)

        if not description_last:
            describe()
        channel = writer.register_channel("imu_base", "protobuf", writer.register_schema("Imu", "protobuf", b""))
        for message in sorted((message for *_, message in reader.iter_messages()), key=order):
            writer.add_message(channel, message.log_time, message.data, message.publish_time)
        if description_last:
            describe()
        writer.finish()
    return Log(path)


@pytest.mark.parametrize("description_last", [False, True])
@pytest.mark.parametrize("options", [*({"compression": kind} for kind in CompressionType), {"use_chunking": False}])
def test_any_compression_and_any_place_for_the_description(tmp_path, description_last, options):
    log = rewritten(record(tmp_path / "run.mcap", 200), tmp_path / "new.mcap", description_last, **options)
    assert log.info == INFO and log.info.date == INFO.date and sequences(log) == list(range(1, 201))
    assert next(log.entries(start_s=0.5)).time_s == 0.5 and not log.warnings


def test_a_log_that_is_out_of_order_says_so(tmp_path):
    log = rewritten(record(tmp_path / "run.mcap", 200), tmp_path / "new.mcap", order=lambda each: -each.log_time)
    assert len(sequences(log)) == 200 and "mcap sort" in log.warnings[0]


def test_files_of_several_computers_merge_by_time(tmp_path):
    paths = [record(tmp_path / f"{topic}.mcap", 300, topic=topic) for topic in ("imu_base", "imu_boom")]
    log = Log([*paths, paths[0]])
    assert sequences(log) == sorted(2 * list(range(1, 301)))
    assert {entry.topic for entry in log.entries(["imu_boom"])} == {"imu_boom"}


def test_a_longer_log_needs_no_more_memory(tmp_path):
    peaks = []
    for count in (2500, 12_500):
        log = Log(record(tmp_path / f"{count}.mcap", count))
        tracemalloc.start()
        assert sum(1 for _ in log.entries()) == count
        assert not list(recorded_steps(log, "gnc"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_step_finds_inputs_logged_after_it_and_names_those_never_logged(tmp_path):
    late, lost, early = imu(1), imu(2, "imu_boom"), imu(3)
    with Recorder(tmp_path / "run.mcap", CONFIG, INFO) as recorder:
        for envelope in (early, Envelope("trace", trace_step("gnc", 0.02, 0.001, [late, lost, early], [])), late):
            recorder.write(envelope, 0.02)
    [step] = recorded_steps(Log(tmp_path / "run.mcap"), "gnc")
    assert step.inbox == [late, early] and step.missing == ["imu_boom"]


def test_what_is_not_a_log_of_this_format_is_refused_by_name(tmp_path):
    (tmp_path / "notes.mcap").write_text("hello")
    for name, metadata in (("foreign", {}), ("later", {"steadyhook": {"format_version": "2"}})):
        writer = Writer(str(tmp_path / f"{name}.mcap"))
        writer.start()
        for key, values in metadata.items():
            writer.add_metadata(key, values)
        writer.finish()
    for name, cause in (
        ("absent", "no such file"),
        ("notes", "not an MCAP file"),
        ("foreign", "an MCAP file, but not a Steadyhook log"),
        ("later", "log format '2'"),
    ):
        with pytest.raises(InputError, match=f"{name}.mcap: {cause}"):
            sequences(Log(tmp_path / f"{name}.mcap"))


def test_a_long_file_keeps_its_index_in_little_memory_and_the_stock_reader_seeks_by_it(tmp_path):
    file, chunks = LogFile(tmp_path / "long.mcap", INFO), 900
    tracemalloc.start()
    for second in range(chunks):
        for topic in "abcdefghij":
            file.write(topic, Imu(), second * 10**9, 0)
        file.flush()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    file.close()
    with open(file.path, "rb") as stream:
        reader = make_reader(stream)
        assert len(reader.get_summary().chunk_indexes) == chunks and held < 100 * chunks
        assert len(list(reader.iter_messages(["c"]))) == chunks
