"""From an MRU's readings to the topic `deck_pose`."""

import math

from steadyhook.config.section import Point
from steadyhook.mru.formats import INVALID, Reading
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook.topics import TOPICS


class MruPoses:
    """The world's x is where the bow pointed at first. Heading and travel are summed from one reading to the next, so
    that neither steps when the unit loses its satellites or finds them again."""

    def __init__(self, position_m: Point, bow_deg: float) -> None:
        self._point_m, self._half_bow_rad = position_m, math.radians(bow_deg) / 2
        self._yaw_rad = self._x_m = self._y_m = 0.0
        self._last_s, self._heading_deg, self._velocity_mps = -math.inf, math.nan, (math.nan, math.nan)

    def pose(self, sample_s: float, reading: Reading) -> DeckPose:
        pose = DeckPose()
        pose.header.sample_s = sample_s
        if reading.quality == INVALID or math.isnan(reading.roll_deg + reading.pitch_deg + reading.heave_m):
            pose.problem = "the MRU marks its roll, pitch or heave as invalid"
            return pose
        pose.heave_only = not self._travel(sample_s if math.isnan(reading.time_s) else reading.time_s, reading)
        pose.header.valid = True
        position, point, turn = pose.position_m, pose.point_m, pose.orientation
        position.x, position.y, position.z = self._x_m, self._y_m, -reading.heave_m
        point.x, point.y, point.z = self._point_m
        turn.w, turn.x, turn.y, turn.z = self._orientation(reading)
        return pose

    def _travel(self, time_s: float, reading: Reading) -> bool:
        """Whether surge and sway are known."""
        if math.isfinite(turn_deg := reading.heading_deg - self._heading_deg):
            self._yaw_rad -= math.radians((turn_deg + 180) % 360 - 180)
        north_rad = self._yaw_rad + math.radians(reading.heading_deg)
        cos, sin, north, east = math.cos(north_rad), math.sin(north_rad), reading.north_mps, reading.east_mps
        (x, y), (last_x, last_y) = (cos * north + sin * east, sin * north - cos * east), self._velocity_mps
        step_s = time_s - self._last_s
        self._last_s, self._heading_deg, self._velocity_mps = time_s, reading.heading_deg, (x, y)
        if known := math.isfinite(x + last_x) and 0 < step_s < TOPICS["deck_pose"].max_age_s:
            self._x_m += step_s * (x + last_x) / 2
            self._y_m += step_s * (y + last_y) / 2
        return known

    def _orientation(self, reading: Reading) -> tuple[float, float, float, float]:
        """Rz(yaw) Ry(−pitch) Rx(roll) Rz(−bow), as w, x, y and z."""
        halves = (math.radians(reading.roll_deg) / 2, -math.radians(reading.pitch_deg) / 2, self._yaw_rad / 2)
        (cr, cp, cy), (sr, sp, sy) = map(math.cos, halves), map(math.sin, halves)
        w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
        y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
        cos, sin = math.cos(self._half_bow_rad), math.sin(self._half_bow_rad)
        return w * cos + z * sin, x * cos - y * sin, y * cos + x * sin, z * cos - w * sin
