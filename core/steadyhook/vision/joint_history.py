"""Where the boom, and a camera on it, were when a frame was taken."""

import bisect
import math

from steadyhook.arrays import Array, from_joints
from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.machine import Machine
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.topics import TOPICS
from steadyhook.vision.camera import CameraPose, UnusableFrame

MAX_SAMPLES = 512
MAX_EXTRAPOLATION_S = 0.05


class JointHistory:
    """The recent `joints` messages, and the poses that they give one camera."""

    def __init__(self, config: Config, camera: Camera) -> None:
        self._machine = Machine.of(config.crane)
        self._rotation, self._position_m = camera.in_boom_frame(config.crane)
        self._times_s: list[float] = []
        self._positions: list[Array] = []
        self._tether = (-math.inf, math.nan)  # Time and length. A winch may report in messages of its own.

    def add(self, message: JointState, now_s: float) -> None:
        """Ignores a message that is invalid or stale. One without the boom's drives only lends its tether's length."""
        sample_s, position = message.header.sample_s, from_joints(message.position, self._machine.names)
        *boom, tether_m = position.tolist()
        if not (message.header.valid and TOPICS["joints"].is_fresh(sample_s, now_s)):
            return
        if math.isfinite(tether_m):
            self._tether = (sample_s, tether_m)
        elif abs(sample_s - self._tether[0]) <= MAX_EXTRAPOLATION_S:
            position[-1] = self._tether[1]
        if not math.isfinite(sum(boom)):
            return
        if self._times_s and sample_s <= self._times_s[-1]:
            if self._times_s[-1] - sample_s <= TOPICS["joints"].max_age_s:
                return
            self._times_s.clear()  # The clock was set back.
            self._positions.clear()
        self._times_s.append(sample_s)
        self._positions.append(position)
        del self._times_s[:-MAX_SAMPLES], self._positions[:-MAX_SAMPLES]

    def joints_at(self, sample_s: float) -> Array:
        """The hoist's is NaN if it is not measured. Raises `UnusableFrame` if they are not known."""
        times = self._times_s
        if len(times) >= 2 and times[0] <= sample_s <= times[-1] + MAX_EXTRAPOLATION_S:
            after = min(bisect.bisect_right(times, sample_s), len(times) - 1)
            interval_s = times[after] - times[after - 1]
            if interval_s <= TOPICS["joints"].max_age_s:
                share = (sample_s - times[after - 1]) / interval_s
                return (1 - share) * self._positions[after - 1] + share * self._positions[after]
        raise UnusableFrame("there are no joint angles for the time of the frame")

    def camera_pose(self, sample_s: float) -> CameraPose:
        """Raises `UnusableFrame` if the joints at that time are not known."""
        axes, root_m = self._machine.boom_frame(self.joints_at(sample_s))
        return CameraPose(axes @ self._rotation, root_m + axes @ self._position_m)
