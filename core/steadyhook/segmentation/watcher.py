"""What both perception nodes do first: from frames, joints and selections to a located frame and a mask."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import cv2
import numpy as np

from steadyhook.arrays import valid_header
from steadyhook.config import Config
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.perception_pb2 import CameraView, Selection
from steadyhook.msg.sensors_pb2 import CameraFrame
from steadyhook.node import Envelope
from steadyhook.segmentation.depth_scale import DepthScale
from steadyhook.segmentation.followers import make_follower
from steadyhook.segmentation.interface import Mask, Prompt, Rectangular, Size
from steadyhook.topics import TOPICS
from steadyhook.vision.camera import Frame, StampCheck, UnusableFrame
from steadyhook.vision.joint_history import JointHistory

HISTORY_S = 1.0  # How long a frame is kept, in case a selection was made on it.
VIEW_SIDE_PX = 424
_WHY_UNSEEN = {
    "unselected": "the {} has not been selected",
    "pending": "the segmenter is still looking for the selected {}",
    "nothing": "no object stands out where the {} was selected; select it again",
    "started": "the {} is lost from view",
}


class Sighting(NamedTuple):
    """What came of one camera frame."""

    sample_s: float  # The frame's stamp; the present, if the frame was refused.
    frame: Frame | None  # With the camera's pose. None if it was refused.
    mask: Mask | None  # None unless the object is being tracked.
    problem: str  # Why there is no mask, in words.


class Watcher:
    """Follows the payload in the boom camera, or the target in the tip camera."""

    def __init__(self, config: Config, subject: Literal["payload", "target"]) -> None:
        if subject == "payload":
            name, camera = "boom", config.cameras.boom
            self._size = Size(config.payload.length_m, config.payload.diameter_m)
        else:
            name, camera = "tip", config.cameras.tip
            lip_m = config.receptacle.lip_height_m
            cone_m = config.receptacle.cone_diameter_m
            self._size = Size(min(0.6 * lip_m, 2 * cone_m), cone_m)  # The cone and its neck, short of the deck.
        if sides_m := config.payload.size_m if subject == "payload" else config.receptacle.area_m:
            self._size = Rectangular.of(sides_m)
        cv2.setNumThreads(1)  # The windows worked on are small, so more threads only add jitter.
        self._subject = subject
        self._frame_topic, self._view_topic = TOPICS[f"{name}_frame"], TOPICS[f"{name}_view"]
        self.subscribes: tuple[str, ...] = (self._frame_topic.name, "joints", "prompts")
        self.joints = JointHistory(config, camera)
        self.selections = 0  # How many have been acted on. When it changes, the object may be another.
        self._follower = make_follower(config.perception, self._size)
        self._depth_scale, self._baseline_m = DepthScale(config, camera), camera.baseline_m
        self._alarmed_s: dict[str, float] = {}
        self._stamps = StampCheck(self._frame_topic)
        self._recent: deque[Frame] = deque(maxlen=128)
        self._issued_s: float | None = None
        self._pending: Selection | None = None
        self._unshown: Sighting | None = None
        self._view_slot: int | None = None

    @property
    def alarms(self) -> list[Alarm]:
        """About the segmenter, for the process's health report."""
        problems, action = self._follower.problems, "follow the object with the CPU tracker meanwhile"
        return [
            Alarm(code=code, text=f"{self._subject}: {text}", since_s=self._alarmed_s.get(code, 0.0), action=action)
            for code, text in problems.items()
        ]

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> Sighting | None:
        """Work on the newest frame in `inbox`. None if there is no frame in it."""
        newest = None
        for topic, message in inbox:
            if topic == "joints":
                self.joints.add(message, now_s)
            elif topic == self._frame_topic.name:
                newest = message
            elif topic == "prompts" and message.header.valid and message.HasField(self._subject):
                selection = getattr(message, self._subject)
                if selection.issued_s != self._issued_s and math.isfinite(selection.issued_s):
                    self._issued_s, self._pending = selection.issued_s, selection
        sighting = None if newest is None else self._sight(newest, now_s)
        self._alarmed_s = {code: self._alarmed_s.get(code, now_s) for code in self._follower.problems}
        return sighting

    def views(self, now_s: float) -> list[Envelope]:
        """The picture for the station when one is due, and otherwise nothing."""
        sighting, slot = self._unshown, math.floor(now_s * self._view_topic.rate_hz)
        if sighting is None or sighting.frame is None or slot == self._view_slot:
            return []
        self._unshown, self._view_slot = None, slot
        status = "tracking" if sighting.mask is not None else "lost" if self.selections else "unselected"
        return [Envelope(self._view_topic.name, _view(sighting.frame, sighting.mask, status))]

    def _sight(self, message: CameraFrame, now_s: float) -> Sighting:
        try:
            self._stamps.accept(message, now_s)
            pose = self.joints.camera_pose(message.header.sample_s)
            frame = Frame.from_message(message, pose, self._depth_scale.gain)
        except UnusableFrame as refusal:
            return Sighting(now_s, None, None, str(refusal))
        frame = replace(frame, baseline_m=self._baseline_m, scale_error=self._depth_scale.error)
        self._recent.append(frame)
        while not 0 <= frame.sample_s - self._recent[0].sample_s <= HISTORY_S:
            self._recent.popleft()
        self._depth_scale.learn(frame)
        if self._pending is not None:
            mask, self._pending = self._select(self._pending), None
        else:
            mask = self._follower.follow(self._recent)
        self._unshown = Sighting(frame.sample_s, frame, mask, "" if mask is not None else self._why_unseen())
        return self._unshown

    def _select(self, selection: Selection) -> Mask | None:
        """Start on the frame that the selection was made on, or else the newest, and return the newest mask."""
        self.selections += 1
        frame = min(self._recent, key=lambda frame: abs(frame.sample_s - selection.issued_s))
        if selection.issued_s < self._recent[-1].sample_s - HISTORY_S:
            frame = self._recent[-1]
        return self._follower.select(frame, _prompt(selection, frame), self._recent)

    def _why_unseen(self) -> str:
        return _WHY_UNSEEN[self._follower.state].format(self._subject)


def _prompt(selection: Selection, frame: Frame) -> Prompt:
    """Empty for a selection that is not on the picture."""
    height, width = frame.depth_m.shape
    is_box = selection.HasField("x2") and selection.HasField("y2")
    corners = [(selection.x, selection.y), (selection.x2, selection.y2)][: 1 + is_box]
    if not all(0 <= share <= 1 for corner in corners for share in corner):
        return Prompt()
    columns, rows = [x * width - 0.5 for x, _ in corners], [y * height - 0.5 for _, y in corners]
    if is_box:
        return Prompt(box=(min(columns), min(rows), max(columns), max(rows)))
    return Prompt(clicks=((columns[0], rows[0]),))


def _view(frame: Frame, mask: Mask | None, status: str) -> CameraView:
    height, width = frame.depth_m.shape
    shrink = math.ceil(max(height, width) / VIEW_SIDE_PX)
    size = (max(width // shrink, 1), max(height // shrink, 1))
    picture = cv2.cvtColor(cv2.resize(frame.color, size, interpolation=cv2.INTER_LINEAR), cv2.COLOR_RGB2BGR)
    jpeg = cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, 70))[1]
    view = CameraView(header=valid_header(frame.sample_s), jpeg=jpeg.tobytes(), status=status)
    if mask is not None:
        small = cv2.resize(mask.view(np.uint8), size, interpolation=cv2.INTER_NEAREST_EXACT)
        view.mask_png = cv2.imencode(".png", small * np.uint8(255))[1].tobytes()
    return view
