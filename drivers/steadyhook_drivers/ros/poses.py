"""Tracked bodies that are reached through ROS 2: the deck, the payload and the target."""

import math
from bisect import bisect_left
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from steadyhook.arrays import Array, from_vector, to_vector, valid_header
from steadyhook.config.ros import Ros, RosPose
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook.ros import messages
from steadyhook.rotations import from_roll_pitch_yaw
from steadyhook.topics import TOPICS
from steadyhook_drivers.ros.subscription import Subscription, check_finite

SAME_FRAME_S = 0.0005  # A tracker stamps the bodies of one picture alike, or nearly.
LONGEST_GAP_S = 0.05  # Between two poses of the deck, for it to be placed on the line between them.


class Body(NamedTuple):
    """A carrier, in the frame that the message names."""

    sample_s: float
    frame: str
    tracked_m: Array  # The tracked point.
    axes: Array
    covariance: Array | None  # Of the tracked point, and of small turns about the frame's axes.


class _Tracker:
    def __init__(self, settings: Ros, topic: str) -> None:
        self._sensor: RosPose = getattr(settings, topic)
        self._mounting = from_roll_pitch_yaw(np.radians(self._sensor.mounting_deg))
        self._subscription = Subscription(settings, self._sensor.topic, self._sensor.kind, TOPICS[topic], self._convert)

    @property
    def problem(self) -> str:
        return self._subscription.problem

    @property
    def dropped(self) -> Counter[str]:
        return self._subscription.dropped

    def close(self) -> None:
        self._subscription.close()

    def _convert(self, message: Any, sample_s: float) -> Body:
        pose, covariance = message.pose, None
        if message.__msgtype__ == messages.POSE_WITH_COVARIANCE:
            pose, covariance = pose.pose, np.reshape(pose.covariance, (6, 6))
            if not np.isfinite(covariance).all():
                raise ValueError("its covariance is not finite")
        tracked_m, axes = from_vector(pose.position), messages.rotation(pose.orientation) @ self._mounting.T
        check_finite(*tracked_m.tolist())
        known = covariance is not None and covariance.any()
        return Body(sample_s, message.header.frame_id, tracked_m, axes, covariance if known else None)


class RosDeckSensor(_Tracker):
    def __init__(self, settings: Ros) -> None:
        super().__init__(settings, "deck_pose")

    def read(self, now_s: float) -> list[DeckPose]:
        return [
            DeckPose(
                header=valid_header(body.sample_s),
                position_m=to_vector(body.tracked_m),
                orientation={part: getattr(messages.quaternion(body.axes), part) for part in "xyzw"},
                point_m=to_vector(self._sensor.position_m),
            )
            for body in self._subscription.take(now_s)
        ]

    def _convert(self, message: Any, sample_s: float) -> Body:
        body = super()._convert(message, sample_s)
        if body.axes[2, 2] < math.cos(math.pi / 4):
            raise ValueError("the deck is more than 45° from level: the frame's z must be up, and mounting_deg right")
        return body


class _DeckTrack(RosDeckSensor):
    """Where the deck has lately been in the tracker's frame."""

    def __init__(self, settings: Ros) -> None:
        super().__init__(settings)
        self.bodies: list[Body] = []

    def update(self, now_s: float) -> None:
        self.bodies += self._subscription.take(now_s)
        while self.bodies and not 0 <= self.bodies[-1].sample_s - self.bodies[0].sample_s < 1:
            del self.bodies[0]

    def at(self, time_s: float) -> tuple[Array, Array] | None:
        """Its origin and its axes, or None if it was not seen then."""
        index = bisect_left(self.bodies, time_s - SAME_FRAME_S, key=lambda body: body.sample_s)
        if index == len(self.bodies):
            return None
        after, before = self.bodies[index], self.bodies[max(index - 1, 0)]
        gap_s, back = after.sample_s - before.sample_s, 0.0
        if after.sample_s - time_s > SAME_FRAME_S:
            if not 0 < gap_s <= LONGEST_GAP_S:
                return None
            back = (after.sample_s - time_s) / gap_s
        axes = after.axes + back * (before.axes - after.axes)  # Over so small a turn it is still a rotation.
        return after.tracked_m + back * (before.tracked_m - after.tracked_m) - axes @ self._sensor.position_m, axes


class RosPoseSensor(_Tracker):
    """The payload or the target. One in the tracker's own frame waits for the deck's pose of the same moment."""

    def __init__(self, settings: Ros, topic: str, has_yaw: bool) -> None:
        super().__init__(settings, topic)
        self._deck_frame, self._ages, self._has_yaw = settings.deck_frame, TOPICS[topic], has_yaw
        self._deck = _DeckTrack(settings) if settings.deck_pose else None
        self._waiting: list[Body] = []

    @property
    def problem(self) -> str:
        return super().problem or (self._deck.problem if self._deck and self._waiting else "")

    def read(self, now_s: float) -> list[Pose]:
        if self._deck:
            self._deck.update(now_s)
        poses, bodies, self._waiting = [], self._waiting + self._subscription.take(now_s), []
        for body in bodies:
            deck = None if body.frame == self._deck_frame else self._deck
            if not self._ages.is_fresh(body.sample_s, now_s):
                self.dropped["stale"] += 1
            elif deck is None:
                poses.append(self._pose(body, np.zeros(3), np.eye(3)))
            elif place := deck.at(body.sample_s):
                poses.append(self._pose(body, *place))
            else:
                self._waiting.append(body)
        return poses

    def close(self) -> None:
        if self._deck:
            self._deck.close()
        super().close()

    def _convert(self, message: Any, sample_s: float) -> Body:
        frames = [self._deck_frame, *(body.frame for body in (self._deck.bodies[-1:] if self._deck else ()))]
        if message.header.frame_id not in frames:
            known = " or ".join(f"{frame!r:.60}" for frame in frames)
            raise ValueError(f"its frame_id is {message.header.frame_id!r:.60}, and only {known} can be placed")
        return super()._convert(message, sample_s)

    def _pose(self, body: Body, deck_m: Array, deck_axes: Array) -> Pose:
        axes = deck_axes.T @ body.axes
        lever_m, axis = -axes @ self._sensor.position_m, axes[:, 2] / np.linalg.norm(axes[:, 2])
        position_m = (body.tracked_m - deck_m) @ deck_axes + lever_m
        pose = Pose(header=valid_header(body.sample_s), position_m=to_vector(position_m), axis=to_vector(axis))
        if self._has_yaw:
            pose.yaw_rad = math.atan2(axes[1, 0], axes[0, 0])
        if body.covariance is not None:  # A small turn θ moves the point by θ × lever, and the axis by θ × axis.
            change = np.zeros((6, 6))
            change[:3, :3] = deck_axes.T
            change[:, 3:] = -np.vstack((messages.cross_matrix(lever_m), messages.cross_matrix(axis))) @ deck_axes.T
            pose.covariance.extend((change @ body.covariance @ change.T).ravel().tolist())
        return pose
