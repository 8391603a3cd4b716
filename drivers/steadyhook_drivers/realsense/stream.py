"""One opened camera or recording. Its calls wait, so it belongs in a thread of its own."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyrealsense2 as rs

from steadyhook.arrays import valid_header
from steadyhook.config.cameras import Camera
from steadyhook.config.devices import RealSense
from steadyhook.msg.sensors_pb2 import CameraFrame
from steadyhook.vision.camera import MAX_DEPTH_SCALE_M, UnusableFrame
from steadyhook_drivers.realsense.rectify import Rectifier
from steadyhook_drivers.timing import DeviceClock


class Stream:
    """Raises `RuntimeError`, as the SDK does, when the device is absent or fails."""

    def __init__(
        self, settings: RealSense, mode: Camera, context: rs.context, clock: Callable[[], float] = time.time
    ) -> None:
        self._settings, self._clock = settings, clock
        request = rs.config()
        if settings.recording:
            request.enable_device_from_file(str(settings.recording), repeat_playback=False)
            request.enable_stream(rs.stream.depth)
            request.enable_stream(rs.stream.color)
        else:
            number = rs.camera_info.serial_number
            present = [device.get_info(number) for device in context.query_devices() if device.supports(number)]
            if settings.serial_number not in present:
                raise RuntimeError(f"{settings.serial_number} is not connected (found: {', '.join(present) or 'none'})")
            request.enable_device(settings.serial_number)
            request.enable_stream(rs.stream.depth, mode.width, mode.height, rs.format.z16, round(mode.rate_hz))
            request.enable_stream(rs.stream.color, mode.width, mode.height, rs.format.rgb8, round(mode.rate_hz))
        self._pipeline = rs.pipeline(context)
        if settings.recording:
            # The file starts to play with the first sensor, and the other would lose its frames until it started too.
            request.resolve(self._pipeline).get_device().as_playback().pause()
        elif not request.can_resolve(self._pipeline):
            raise RuntimeError(f"it does not offer {mode.width}×{mode.height} at {mode.rate_hz:g} Hz: is it on USB 3?")
        self._device = self._pipeline.start(request).get_device()
        if settings.recording:
            self._device.as_playback().resume()
        for sensor in () if settings.recording else self._device.query_sensors():
            # Given priority, auto exposure lowers the frame rate in dim light.
            for option, value in ((rs.option.global_time_enabled, 1), (rs.option.auto_exposure_priority, 0)):
                with suppress(RuntimeError):  # Not every sensor has them, and each frame's stamp is checked anyway.
                    sensor.set_option(option, value)
        self._align = rs.align(rs.stream.color)
        self._device_clock = DeviceClock()
        self._lens: tuple[object, ...] = ()
        self._rectifier: Rectifier

    def next_frame(self, timeout_s: float) -> CameraFrame | None:
        """None if none came in time. Raises `UnusableFrame` for a bad one."""
        arrived, frames = self._pipeline.try_wait_for_frames(round(1000 * timeout_s))
        if not arrived:
            return None
        depth, color = frames.get_depth_frame(), frames.get_color_frame()
        if not (depth and color):
            raise UnusableFrame("a frame came without its depth or its colour")
        sample_s = self._stamp(depth, color)
        scale_m = depth.get_units()
        if not 0 < scale_m <= MAX_DEPTH_SCALE_M:
            raise UnusableFrame(f"its depth scale is {scale_m:g} m")
        if color.profile.format() not in (rs.format.rgb8, rs.format.bgr8):
            raise UnusableFrame(f"its colour is in {color.profile.format()}, not RGB or BGR")
        aligned = self._align.process(frames).as_frameset().get_depth_frame()
        lens = color.profile.as_video_stream_profile().get_intrinsics()
        described = (lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy, lens.model, lens.coeffs)
        if described != self._lens:
            self._lens, self._rectifier = described, Rectifier(lens)
        pixels = np.asanyarray(color.get_data())
        return CameraFrame(
            header=valid_header(sample_s),
            width=lens.width,
            height=lens.height,
            fx=lens.fx,
            fy=lens.fy,
            cx=lens.ppx,
            cy=lens.ppy,
            depth_scale_m=scale_m,
            color=self._rectifier.apply(pixels[..., ::-1] if color.profile.format() == rs.format.bgr8 else pixels),
            depth=self._rectifier.apply(np.asanyarray(aligned.get_data())),
        )

    def close(self) -> None:
        with suppress(RuntimeError):  # The device may be gone.
            self._pipeline.stop()

    def _stamp(self, depth: rs.frame, color: rs.frame) -> float:
        device_s, domain = depth.get_timestamp() / 1000, depth.get_frame_timestamp_domain()
        apart_s = abs(color.get_timestamp() / 1000 - device_s)
        if self._settings.recording:
            latency_s: float | None = 0.0
        elif not apart_s <= 0.5 / depth.profile.fps():
            raise UnusableFrame(f"its depth and colour are stamped {1000 * apart_s:.0f} ms apart")
        elif domain == rs.timestamp_domain.global_time:  # The SDK has mapped it to this computer's wall clock.
            return device_s - _readout_delay_s(depth) + self._clock() - time.time()
        else:
            latency_s = self._settings.latency_s
        if latency_s is None:
            raise UnusableFrame(f"it stamps in {domain.name}, not global time: enable frame metadata, or set latency_s")
        self._device_clock.observe(device_s, self._clock() - latency_s)
        return self._device_clock.to_system(device_s)


def _readout_delay_s(frame: rs.frame) -> float:
    """From the middle of the exposure to the frame's stamp, which marks the readout. 0 if the camera does not say."""
    names = rs.frame_metadata_value
    readout_us, middle_us, exposure_us = (
        frame.get_frame_metadata(name) if frame.supports_frame_metadata(name) else None
        for name in (names.frame_timestamp, names.sensor_timestamp, names.actual_exposure)
    )
    delays_us = [
        None if readout_us is None or middle_us is None else (readout_us - middle_us) % 2**32,  # The counters wrap.
        None if exposure_us is None else exposure_us / 2,
    ]
    return next((us / 1e6 for us in delays_us if us is not None and 0 < us / 1e6 < 2 / frame.profile.fps()), 0.0)
