"""The real SDK, fed by a real recording and by its software device."""

import time
from contextlib import closing, suppress

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.config.devices import RealSense
from steadyhook.errors import InputError
from steadyhook.vision.camera import Frame, UnusableFrame

rs = pytest.importorskip("pyrealsense2", reason="pyrealsense2 is not installed", exc_type=ImportError)

from steadyhook_drivers.realsense.node import CameraNode  # noqa: E402
from steadyhook_drivers.realsense.rectify import Rectifier  # noqa: E402
from steadyhook_drivers.realsense.stream import Stream  # noqa: E402

PATIENCE_S = 30
SMALL = Camera(width=160, height=120, rate_hz=30.0)


def lens(mode, coefficients=(0.0,) * 5):
    result = rs.intrinsics()
    result.width, result.height = mode.width, mode.height
    result.fx, result.fy, result.ppx, result.ppy = (
        mode.width / 2,
        mode.width / 2 + 1,
        mode.width / 2 + 3,
        mode.height / 2,
    )
    result.model, result.coeffs = rs.distortion.inverse_brown_conrady, list(coefficients)
    return result


class SoftwareCamera:
    def __init__(self, context, serial_number, mode, scale_m=0.001):
        self.mode, self.count, self.streams = mode, 0, []
        self.scale_m = scale_m
        self.device = rs.software_device()
        self.device.register_info(rs.camera_info.serial_number, serial_number)
        for uid, (kind, form, size) in enumerate(
            ((rs.stream.depth, rs.format.z16, 2), (rs.stream.color, rs.format.rgb8, 3))
        ):
            sensor, stream = self.device.add_sensor(kind.name), rs.video_stream()
            stream.type, stream.fmt, stream.bpp, stream.uid, stream.index = kind, form, size, uid, 0
            stream.width, stream.height, stream.fps = mode.width, mode.height, round(mode.rate_hz)
            stream.intrinsics = lens(mode)
            self.streams.append((sensor, sensor.add_video_stream(stream), size))
        self.streams[0][0].add_read_only_option(rs.option.depth_units, scale_m)
        shift = rs.extrinsics()
        shift.rotation, shift.translation = [1, 0, 0, 0, 1, 0, 0, 0, 1], [0.05, 0, 0]
        self.streams[0][1].register_extrinsics_to(self.streams[1][1], shift)
        self.device.create_matcher(rs.matchers.default)
        self.kept = []  # Otherwise the context forgets the device.
        context.set_devices_changed_callback(lambda change: self.kept.append(change.get_new_devices()))
        self.device.add_to(context)

    def push(self, stamp_s, domain=rs.timestamp_domain.global_time):
        """A wall at 2000 counts, with a stripe at 1000 from column 40 to 59."""
        self.count += 1
        depth = np.full((self.mode.height, self.mode.width), 2000, np.uint16)
        depth[:, 40:60] = 1000
        color = np.full((self.mode.height, self.mode.width, 3), (10, 20, 30), np.uint8)
        for (sensor, profile, size), pixels in zip(self.streams, (depth, color), strict=True):
            frame = rs.software_video_frame()
            frame.pixels, frame.bpp, frame.stride = pixels, size, size * self.mode.width
            frame.timestamp, frame.domain, frame.frame_number = 1000 * stamp_s, domain, self.count
            frame.profile, frame.depth_units = profile.as_video_stream_profile(), self.scale_m
            sensor.set_metadata(rs.frame_metadata_value.actual_fps, round(1000 * self.mode.rate_hz))
            sensor.on_video_frame(frame)


def next_pushed(camera, stream, start_s, **keys):
    """The SDK pairs nothing until it has seen both streams."""
    for _ in range(100):
        camera.push(start_s + camera.count / camera.mode.rate_hz, **keys)
        if frame := stream.next_frame(0.3):
            return frame
    raise AssertionError("the SDK delivered nothing")


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def read_whole(playback, counts):
    """So many frames of each sensor. Out of real time none is dropped, and both start before the file does."""
    playback.set_real_time(False)
    playback.pause()
    sensors, queues = playback.query_sensors(), [rs.frame_queue(count, keep_frames=True) for count in counts]
    for sensor, queue in zip(sensors, queues, strict=True):
        sensor.open(sensor.get_stream_profiles())
        sensor.start(queue)
    playback.resume()
    frames = [[queue.wait_for_frame(1000 * PATIENCE_S) for _ in range(queue.capacity())] for queue in queues]
    wait_for(lambda: playback.current_status() == rs.playback_status.stopped)
    return frames


def test_the_real_bag_plays_with_its_known_values(shared_data):
    bag = shared_data / "realsense_bag" / "single_depth_color_640x480.bag"
    with closing(CameraNode(Config(devices={"tip_camera": {"recording": bag}}), "tip", clock=lambda: 100.0)) as node:
        ((topic, message),) = wait_for(lambda: node.step(100.0, []))
        wait_for(lambda: not node.step(100.0, []) and any("has ended" in alarm.text for alarm in node.alarms))
    frame = Frame.from_message(message)
    assert (topic, frame.sample_s, message.depth_scale_m) == ("tip_frame", pytest.approx(100), pytest.approx(0.001))

    playback = rs.context().load_device(str(bag))
    depths, (color,) = read_whole(playback, (2, 1))
    raws = [np.array(depth.get_data()) for depth in depths]
    own, other = (each.profile.as_video_stream_profile().get_intrinsics() for each in (depths[1], color))
    across = depths[1].profile.get_extrinsics_to(color.profile)
    assert (raws[1][240, 320], np.count_nonzero(raws[1])) == (1540, 286_603)
    assert (own.fx, own.ppx, own.ppy) == pytest.approx((390.4315, 331.3879, 242.1873))
    assert frame.intrinsics == (other.fx, other.fy, other.ppx, other.ppy)
    assert np.array_equal(frame.color, color.get_data())

    def errors_m(raw):
        """Each of the depth camera's points must turn up where the colour camera sees it."""
        rows, columns = np.nonzero(raw)
        pinhole = type(frame.intrinsics)(390.4315, 390.4315, 331.3879, 242.1873)
        points_m = pinhole.deproject(columns, rows, raw[rows, columns] / 1000)
        moved_m = points_m @ np.reshape(across.rotation, (3, 3)) + across.translation
        u, v = np.rint(frame.intrinsics.project(moved_m)).astype(int)
        seen = (u >= 0) & (u < 640) & (v >= 0) & (v < 480)
        return np.abs(frame.depth_m[v[seen], u[seen]] - points_m[seen, 2])

    # The node publishes only its newest frame, so on a busy machine that may be either.
    best_m = min(map(errors_m, raws), key=np.median)
    assert np.median(best_m) < 0.002 and np.mean(best_m < 0.03) > 0.95


@pytest.mark.parametrize("name", ["boom", "tip"])
def test_the_papers_modes_are_opened_by_serial_number_and_aligned(name):
    context, mode = rs.context(), getattr(Config().cameras, name)
    cameras = [SoftwareCamera(context, "111", SMALL), SoftwareCamera(context, "222", mode)]
    with closing(Stream(RealSense(serial_number="222"), mode, context)) as stream:
        frame = Frame.from_message(next_pushed(cameras[1], stream, 1000.0))
    assert frame.depth_m.shape == (mode.height, mode.width) and tuple(frame.color[5, 5]) == (10, 20, 30)
    assert frame.intrinsics == (mode.width / 2, mode.width / 2 + 1, mode.width / 2 + 3, mode.height / 2)
    assert 1000 <= frame.sample_s + 0.01 <= 1000.1 + cameras[1].count / mode.rate_hz
    stripe = np.flatnonzero(np.isclose(frame.depth_m[100], 1.0))
    assert stripe.mean() == pytest.approx(49.5 + frame.intrinsics.fx * 0.05, abs=1)  # Moved by the parallax.
    with pytest.raises(RuntimeError, match=r"333 is not connected.*111"):
        Stream(RealSense(serial_number="333"), mode, context)
    with pytest.raises(RuntimeError, match="does not offer"):
        Stream(RealSense(serial_number="111"), mode, context)


def test_a_zero_scale_and_a_foreign_clock_are_refused():
    context = rs.context()
    camera = SoftwareCamera(context, "111", SMALL)
    with (
        closing(Stream(RealSense(serial_number="111"), SMALL, context)) as stream,
        pytest.raises(UnusableFrame, match="hardware_clock"),
    ):
        next_pushed(camera, stream, 5.0, domain=rs.timestamp_domain.hardware_clock)
    with closing(Stream(RealSense(serial_number="111", latency_s=0.03), SMALL, context, lambda: 70.0)) as stream:
        frame = next_pushed(camera, stream, 5.0, domain=rs.timestamp_domain.hardware_clock)
        assert frame.header.sample_s == pytest.approx(69.97)
    camera = SoftwareCamera(context, "222", SMALL, scale_m=0.0)
    with (
        closing(Stream(RealSense(serial_number="222"), SMALL, context)) as stream,
        pytest.raises(UnusableFrame, match="depth scale"),
    ):
        next_pushed(camera, stream, 5.0)


def test_the_node_waits_for_its_camera_checks_stamps_and_opens_it_again():
    context = rs.context()
    config = Config(cameras={"boom": dict(SMALL)}, devices={"boom_camera": {"serial_number": "111"}})
    with closing(CameraNode(config, "boom", context)) as node:

        def says(text):
            node.step(0.0, [])
            return any(text in alarm.text for alarm in node.alarms)

        def shoot(ahead_s=0.0):
            """The node's time is the camera's, however long the machine takes."""
            now_s = 1000 + camera.count / SMALL.rate_hz
            with suppress(RuntimeError):  # The driver has closed the sensor.
                camera.push(now_s)
            time.sleep(0.02)
            return [message.header.valid for _, message in node.step(now_s + 0.03 - ahead_s, [])]

        wait_for(lambda: says("111 is not connected"))
        camera = SoftwareCamera(context, "111", SMALL)
        wait_for(lambda: shoot() == [True] and not node.alarms)
        wait_for(lambda: shoot(ahead_s=5.0) == [False])
        assert "future" in node.alarms[0].text
        wait_for(lambda: says("its frames stopped"))
        wait_for(lambda: shoot() == [True] and not node.alarms)


def test_a_rectified_pixel_shows_what_a_pinhole_would():
    distorted = lens(Config().cameras.boom, (-0.057, 0.068, 0.0005, -0.0007, -0.022))  # As on a D455.
    rows, columns = np.indices((distorted.height, distorted.width), np.uint16)
    sources = np.frombuffer(Rectifier(distorted).apply(np.dstack((columns, rows))), np.uint16).reshape(*rows.shape, 2)
    moved = []
    for row, column in np.random.default_rng(0).integers(0, rows.shape, (500, 2)):
        x, y, _ = rs.rs2_deproject_pixel_to_point(distorted, sources[row, column].tolist(), 1.0)
        assert (distorted.fx * x + distorted.ppx, distorted.fy * y + distorted.ppy) == pytest.approx(
            (column, row), abs=0.65
        )
        moved.append(abs(int(sources[row, column, 0]) - column))
    assert max(moved) >= 4


def test_a_bad_recording_is_named(tmp_path):
    config = Config(devices={"tip_camera": {"recording": tmp_path / "cut.bag"}})
    with pytest.raises(InputError, match="no such file"):
        CameraNode(config, "tip")
    (tmp_path / "cut.bag").write_bytes(b"#ROSBAG V2.0\n")
    with closing(CameraNode(config, "tip")) as node:
        wait_for(lambda: not node.step(0.0, []) and "cut.bag" in node.alarms[0].text)


@pytest.mark.parametrize(
    ("metadata_us", "earlier_s"),
    [
        ({"frame_timestamp": 5_012_000, "sensor_timestamp": 5_000_000}, 0.012),
        ({"frame_timestamp": 2_000, "sensor_timestamp": 2**32 - 7_000}, 0.009),
        ({"frame_timestamp": 9_000_000, "sensor_timestamp": 1, "actual_exposure": 16_000}, 0.008),
        ({}, 0.0),
    ],
    ids=["both stamps", "the counter wraps", "a wild stamp", "no metadata"],
)
def test_a_frame_is_stamped_at_the_middle_of_its_exposure(metadata_us, earlier_s):
    context = rs.context()
    camera = SoftwareCamera(context, "111", SMALL)
    for name, value in metadata_us.items():
        camera.streams[0][0].set_metadata(getattr(rs.frame_metadata_value, name), value)
    with closing(Stream(RealSense(serial_number="111"), SMALL, context)) as stream:
        frames = (next_pushed(camera, stream, 1000.0).header.sample_s + earlier_s - 1000) * SMALL.rate_hz
    assert frames == pytest.approx(round(frames), abs=0.02)
