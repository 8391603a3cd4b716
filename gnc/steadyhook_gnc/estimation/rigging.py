"""Checks each drive's sign against its witness, and says when the load is too wild for such checks of the set-up.

The witness is the boom's gyro for a drive that turns it, and the camera for the hoist. A link that slides has none, so
its drive is checked only against its command. A sign shows only in motion, so it is judged on a drive's first moves.
Once it has been seen to be right it is never doubted again.
"""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.encoders import WITNESSES
from steadyhook_gnc.estimation.load import SLACK_LENGTHS
from steadyhook_gnc.estimation.load_check import NOISE_SIGMAS
from steadyhook_gnc.estimation.screening import Sighting

TURN_RAD = math.radians(1.5)  # A move that counts: more than a poor boom twists, or a gyro drifts meanwhile.
RINGING = 5.0  # It must also be so many times the RMS by which the witness strays from it, as when a boom rings.
WILD_RAD, WILD_G = math.radians(45), 0.5  # A swing or a push beyond these may slacken the wire and whip the boom.
WRONG_MOVES = 2  # One could be a jump of the pose, or a late drive. Only the gyro is believed at once.
# For the reference crane.
MOVE_S = 2.0  # Long enough for a joint-by-joint jog to cover a move.
CALMING_S = 3.0  # Longer than a swing, in which a whirling load is seen to be so at least once.
ANSWER_S = 0.6  # By this long after a setpoint, even a poor drive has stopped following it.


class Rigging:
    def __init__(self, config: Config, drives: Drives) -> None:
        self._config = config
        self._least_m = SLACK_LENGTHS * config.payload.length_m
        self._signs = [_Sign(config, drives, axis) for axis in range(len(Machine.of(config.crane).drives))]
        self._wild_until_s, self._pace = -math.inf, math.sqrt(config.scale)
        self._usual_mps2: Array | None = None

    def is_wild(self, time_s: float) -> bool:
        return time_s < self._wild_until_s

    def feel(self, time_s: float, force_mps2: Array) -> None:
        """Call it in every cycle, with the deck's specific force at the tip. What is steady in it is no push."""
        share = 1.0 if self._usual_mps2 is None else 1 / (CALMING_S * self._config.control.rate_hz * self._pace)
        self._usual_mps2 = share * force_mps2 + (1 - share) * (0.0 if self._usual_mps2 is None else self._usual_mps2)
        if math.dist(force_mps2, self._usual_mps2) > WILD_G * GRAVITY_MPS2:
            self._wild(time_s)

    def turned(self, axis: int, time_s: float, read: float, witnessed_rad: float | None) -> None:
        """For each of the boom's drives. `witnessed_rad` is None without a gyro, and ignored for one that slides."""
        sign = self._signs[axis]
        if self.is_wild(time_s):
            return
        if sign.drive.unit == "rad":
            sign.take(time_s, read, read if witnessed_rad is None else witnessed_rad, TURN_RAD)
        else:
            sign.take(time_s, read, read, TURN_RAD * Machine.of(self._config.crane).span_m)

    def doubt_gyro(self) -> None:
        """It is found to be mounted askew, so what it has said against a drive counts for nothing."""
        for sign in self._signs:
            sign.complaint *= WITNESSES["rad"] not in sign.complaint

    def see(self, seen: Sighting, read_m: float, wire_m: Array) -> None:
        """`wire_m` is from where the payload's top is seen to the tip."""
        taut_m = math.hypot(*wire_m.tolist())
        if min(seen.axis.item(2), wire_m.item(2) / max(taut_m, 1e-9)) < math.cos(WILD_RAD):
            self._wild(seen.time_s)
        if not self.is_wild(seen.time_s):
            tolerance_m = self._least_m + NOISE_SIGMAS * math.sqrt(seen.covariance.item(2, 2))
            self._signs[-1].take(seen.time_s, read_m, taut_m, tolerance_m)

    def _wild(self, time_s: float) -> None:
        self._wild_until_s = time_s + CALMING_S * self._pace

    @property
    def wrong_way(self) -> str:
        return next((sign.complaint for sign in self._signs if sign.complaint), "")

    @property
    def proven(self) -> list[bool]:
        """For each drive, whether its encoder has been seen to count the right way."""
        return [sign.counts_right for sign in self._signs]

    @property
    def untried(self) -> str:
        names = [sign.drive.name for sign in self._signs if not sign.is_right]
        return f"jog the {' and the '.join(names)} drive joint by joint, until this clears" if names else ""


class _Sign:
    def __init__(self, config: Config, drives: Drives, axis: int) -> None:
        self._drives, self._axis, self._pace = drives, axis, math.sqrt(config.scale)
        self.drive = Machine.of(config.crane).drives[axis]
        self._stretch: list[tuple[float, float, float]] = []  # Times, and what was read and witnessed then.
        self._wrong_moves = 0
        self.is_right, self.counts_right, self.complaint = False, False, ""
        # A slow drive that has to be tried is given twice the time in which a jog covers a move.
        self._s_per_travel = 2 * config.control.try_drives_first / (config.control.joint_jog_fraction * self.drive.rate)

    def take(self, time_s: float, read: float, witnessed: float, least: float) -> None:
        """Compares the two over each stretch in which the encoder goes `least` or further."""
        if self.is_right:
            return
        longest_s = max(MOVE_S * self._pace, self._s_per_travel * least)
        stretch = self._stretch
        if stretch and not 0 <= time_s - stretch[0][0] <= longest_s:
            stretch.clear()
        stretch.append((time_s, read, witnessed))
        if abs(travel := read - stretch[0][1]) < least:
            return
        _, reads, witnesses = (np.array(stretch) - np.mean(stretch, axis=0)).T
        share, name, start_s = reads @ witnesses / (reads @ reads), self.drive.name, stretch[0][0]
        if abs(travel) < RINGING * (witnesses - share * reads).std():
            return
        del stretch[:-1]
        self.counts_right |= bool(0.5 < share < 2)
        told_on, told_back = self._told(start_s, time_s, travel)
        if -2 < share < -0.5:
            complaint = f"the {name} encoder counts one way while {WITNESSES[self.drive.unit]} sees the other"
            self._blame(complaint, sure=self.drive.unit == "rad")
        elif told_on < 0.1 and told_back > 0.5:
            self._blame(f"the {name} drive moves against its command")
        elif 0.5 < share < 2 and told_on > 0.5:
            # A drive that was told both ways may have been answering either.
            self._wrong_moves, self.is_right = 0, told_back < 0.5
            self.complaint = "" if self.is_right else self.complaint

    def _blame(self, complaint: str, sure: bool = False) -> None:
        self._wrong_moves += 1
        if sure or self._wrong_moves >= WRONG_MOVES:
            self.complaint = complaint

    def _told(self, start_s: float, end_s: float, travel: float) -> tuple[float, float]:
        """How far the drive was told to go with this travel and against it, as shares of it."""
        start_s, count = start_s - ANSWER_S * self._pace, 32
        step_s = (end_s - start_s) / count
        shares = self._drives.effective.means(start_s, step_s, count)[:, self._axis] * step_s / travel
        return float(shares[shares > 0].sum()), -float(shares[shares < 0].sum())
