"""A segmenter that needs no weights: it follows a volume in depth, and trims it by colour."""

import math

import numpy as np
from numpy.typing import NDArray

from steadyhook.arrays import Array
from steadyhook.segmentation.appearance import color_bins, histogram
from steadyhook.segmentation.body import body_around, has_width, size_of
from steadyhook.segmentation.gate import MIN_PIXELS, MaskGate
from steadyhook.segmentation.interface import Mask, Prompt, Rectangular, Size
from steadyhook.segmentation.outline import Outline, find_outline
from steadyhook.segmentation.rectangular import BoxTrack, PaintTrack, prompted_part, track_for
from steadyhook.segmentation.surfaces import depth_noise_m, label_surfaces, prompted_surface
from steadyhook.vision.camera import Frame

MIN_LIKENESS = 0.3  # Of colours, from one frame to the next.
MIN_LIKENESS_TO_REGAIN = 0.5
REGAIN_TURN_DEG = 45.0
COLOR_MEMORY_S = 0.5
COAST_S = 0.25  # After longer than this unseen, the last position and speed say too little.
SEARCH_PAUSE = 0.1  # Searching is slow, so it pauses for this share of the time lost so far,
MAX_SEARCH_PAUSE_S = 0.3  # up to this.
SEARCH_SIDE_PX = 424
SEARCH_PIECE_PX = 8192  # A whole picture's points at once would swell the process by megabytes at each loss.
SEARCH_CANDIDATES = 4

Pixels = NDArray[np.intp]


class CpuTracker:
    """A `Segmenter` for objects that stand out in depth. Objects are followed in the deck frame."""

    def __init__(self) -> None:
        self._tracks: dict[str, _Track | BoxTrack | PaintTrack] = {}

    def start(self, name: str, frame: Frame, prompt: Prompt, size: Size | None = None) -> Mask | None:
        self._tracks.pop(name, None)
        surface = (
            prompted_part(frame, prompt, size)
            if isinstance(size, Rectangular)
            else prompted_surface(frame, prompt, size)
        )
        return None if surface is None else self.adopt(name, frame, surface, size)

    def adopt(self, name: str, frame: Frame, mask: Mask, size: Size | None = None) -> Mask | None:
        self._tracks.pop(name, None)
        if isinstance(size, Rectangular):
            if track := track_for(frame, mask, size):
                self._tracks[name] = track
            return track.mask if track else None
        surface = mask & (frame.depth_m > 0)
        if np.count_nonzero(surface) < MIN_PIXELS:
            return None
        points = frame.points_m(surface)
        size = size or size_of(points)
        noise_m = float(depth_noise_m(frame, float(np.median(points[:, 2]))))
        body = body_around(frame.pose.to_deck(points), size, noise_m)
        if body is None:
            return None
        held = body.holds(frame.pose.to_deck(points))
        found = find_outline(frame, body, size, size.diameter_m / 2, histogram(color_bins(frame.color[surface][held])))
        if found is None:
            return None
        try:
            self._tracks[name] = _Track(found, size, MaskGate(frame, found.mask, size))
        except ValueError:
            return None
        return found.mask

    def track(self, frame: Frame) -> dict[str, Mask | None]:
        return {name: track.follow(frame) for name, track in self._tracks.items()}


class _Track:
    def __init__(self, found: Outline, size: Size, gate: MaskGate) -> None:
        self._size, self._gate = size, gate
        self._body, self._colors = found.body, found.seen_colors
        self._velocity_mps: Array = np.zeros(3)
        self._lost = False
        self._searched_s = -math.inf

    def follow(self, frame: Frame) -> Mask | None:
        elapsed_s = abs(frame.sample_s - self._gate.seen_s)
        if not self._lost and elapsed_s <= COAST_S:
            expected = self._body._replace(center_m=self._body.center_m + self._velocity_mps * elapsed_s)
            margin_m = self._size.diameter_m / 4 + self._gate.speed_mps * elapsed_s / 2
            found = find_outline(frame, expected, self._size, margin_m, self._colors)
            if found and found.likeness >= MIN_LIKENESS and self._gate.admit(frame, found.mask) is not None:
                return self._keep(found, elapsed_s)
        self._lost = True
        self._gate.admit(frame, None)
        if abs(frame.sample_s - self._searched_s) < min(SEARCH_PAUSE * elapsed_s, MAX_SEARCH_PAUSE_S):
            return None
        self._searched_s = frame.sample_s
        found = self._search(frame, elapsed_s)
        if found and self._gate.admit(frame, found.mask) is not None:
            return self._keep(found, elapsed_s)
        return None

    def _keep(self, found: Outline, elapsed_s: float) -> Mask:
        if self._lost or elapsed_s == 0:
            self._velocity_mps = np.zeros(3)
        else:
            shift = found.body.center_m - self._body.center_m
            shift -= (shift @ found.body.axis) * found.body.axis  # Along the axis, hiding an end moves the centre.
            self._velocity_mps = (self._velocity_mps + shift / elapsed_s) / 2
        share = min(elapsed_s / COLOR_MEMORY_S, 0.5)
        self._colors = (1 - share) * found.known_colors + share * found.seen_colors
        self._colors[self._colors < 1e-7] = 0  # Denormal numbers are slow.
        self._body, self._lost = found.body, False
        return found.mask

    def _search(self, frame: Frame, elapsed_s: float) -> Outline | None:
        """The one surface within reach that has the object's size and colours and is not known scenery."""
        size, stride = self._size, math.ceil(max(frame.depth_m.shape) / SEARCH_SIDE_PX)
        depth = frame.depth_m[::stride, ::stride]
        reach_m = size.diameter_m + self._gate.speed_mps * elapsed_s / 2
        pieces = np.array_split(np.flatnonzero(depth), math.ceil(depth.size / SEARCH_PIECE_PX))
        news = [self._new_points(frame, stride, piece, reach_m) for piece in pieces]
        points, pixels = (np.concatenate(each) for each in zip(*news, strict=True))
        chosen = np.zeros(depth.shape, bool)
        chosen.flat[pixels] = True
        labels = label_surfaces(frame, chosen, stride).ravel()[pixels]
        depths_m = depth.flat[pixels]
        areas_m2 = np.bincount(labels, (depths_m * stride / frame.intrinsics.fx) ** 2, minlength=1)
        usual_m2 = self._gate.usual_area_m2
        sized = np.flatnonzero((areas_m2 > 0.25 * usual_m2) & (areas_m2 < 3 * max(size) * size.diameter_m))
        sized = sized[sized > 0]
        matches: list[Outline] = []
        for label in sized[np.argsort(np.abs(np.log(areas_m2[sized] / usual_m2)))][:SEARCH_CANDIDATES]:
            found = self._match(frame, points[labels == label], float(np.median(depths_m[labels == label])))
            if found and not any((found.mask & other.mask).any() for other in matches):
                matches.append(found)
        # Between two that look the part, only a much nearer one is chosen.
        distances = [float(np.linalg.norm(found.body.center_m - self._body.center_m)) for found in matches]
        if not matches or (len(matches) > 1 and sorted(distances)[1] < 3 * min(distances) + size.diameter_m):
            return None
        return matches[int(np.argmin(distances))]

    def _new_points(self, frame: Frame, stride: int, pixels: Pixels, reach_m: float) -> tuple[Array, Pixels]:
        """Of these pixels of the thinned picture, those within reach that are not known scenery, with their points."""
        depth = frame.depth_m[::stride, ::stride]
        rows, columns = np.divmod(pixels, depth.shape[1])
        points = frame.pose.to_deck(frame.intrinsics.deproject(columns * stride, rows * stride, depth[rows, columns]))
        near = self._body.holds(points, reach_m)
        points, pixels = points[near], pixels[near]
        new = ~self._gate.is_scenery(points)
        return points[new], pixels[new]

    def _match(self, frame: Frame, points_m: Array, depth_m: float) -> Outline | None:
        size = self._size
        body = body_around(points_m, size, float(depth_noise_m(frame, depth_m)))
        if body is None or body.holds(points_m).mean() < 0.7:
            return None
        if not has_width(points_m, body, size, frame.pose.position_m, depth_m / frame.intrinsics.fx):
            return None
        if abs(body.axis @ self._body.axis) < math.cos(math.radians(REGAIN_TURN_DEG)):
            return None
        found = find_outline(frame, body, size, size.diameter_m / 2, self._colors)
        return found if found and found.likeness >= MIN_LIKENESS_TO_REGAIN else None
