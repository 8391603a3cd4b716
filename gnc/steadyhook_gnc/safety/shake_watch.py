"""Watches for our own oscillation. Motion of the drives at a frequency at which the deck has none can only be that.

It needs no model, and shares nothing with the MPC.
"""

import math

import numpy as np

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import Deck, State

WINDOW_S = 5.0  # For the reference crane: two swings, or three waves. It is looked at sixteen times in that.
EDGE = 2.0  # In the deck's mean frequency, or the swing's. Neither calls for motion above that.
STILL_MPS2 = 0.03  # A deck that accelerates less than this has no frequency to speak of.
SHAKING = 0.08  # RMS share of a drive's rate limit in one tone. A calm drive has half that, over all frequencies.
HARMONIC = 0.36  # Of its fundamental. A drive that is flat out in both directions puts up to a third into an overtone.
HUSH = 60.0  # Each finding makes quick commands this much dearer, which halves the controller's cutoff.
TRIES = 2  # If so many have not ended it, the boom stands still.


class ShakeWatch:
    def __init__(self, config: Config) -> None:
        self._names, self._limits = Machine.of(config.crane).names, config.crane.rate_limits
        self._reach_m, self._window_s = Machine.of(config.crane).span_m, WINDOW_S * math.sqrt(config.scale)
        count = 16 * round(self._window_s * config.control.rate_hz / 16)
        self._rows, self._count = np.zeros((count, len(self._limits) + 3)), 0
        self._taper = np.hanning(count)[:, None] * math.sqrt(2 / count / np.square(np.hanning(count)).sum())
        self._radps = math.tau * np.fft.rfftfreq(count, 1 / config.control.rate_hz)[1:]
        self.shake = 0.0  # RMS, of the worst drive.
        self.forgive()

    def forgive(self) -> None:
        self.finding, self._findings, self.blames_user = "", 0, False
        self.users_radps: list[float] = []  # The tones that were found while a user's controller had the drives.
        self._users = 0.0  # The share of the window for which a user's controller has had the drives, fading.
        self._since_s, self._found_s = math.inf, -math.inf

    @property
    def hush(self) -> float:
        """It lasts until the crane is disabled, since the mode that was found is still there."""
        return HUSH ** min(self._findings, TRIES) if self._findings else 0.0

    @property
    def problems(self) -> dict[str, str]:
        """By fault code."""
        return {"shaking" if self._findings <= TRIES else "shaking_on": self.finding}

    def note(self, belief: Belief, ours: bool, users: bool = False) -> None:
        """Call it in every cycle. The drives' speeds are `ours` unless they are jogged, or bypass the filter.

        With `users`, they come from a user's controller.
        """
        self._users += (users - self._users) * 4 / len(self._rows)
        row, drives, deck = self._rows[self._count % len(self._rows)], len(self._limits), belief.deck
        row[:drives] = belief.joint_rates / self._limits * ours
        row[drives:] = deck[Deck.specific_force]
        row[drives : drives + 2] += self._reach_m * deck[Deck.angular_acceleration][1::-1] * (0.5, -0.5)
        self._count += 1
        if self._count == 1:
            self._rows[:] = row
        if self._count % (len(self._rows) // 16) == 0:
            self._look(belief)

    def _look(self, belief: Belief) -> None:
        rows, drives = np.roll(self._rows, -self._count, axis=0), len(self._limits)
        powers = np.abs(np.fft.rfft((rows - rows.mean(axis=0)) * self._taper, axis=0)[1:]) ** 2
        deck, swing_radps = powers[:, drives:].sum(axis=1), belief.swing.radps
        deck_radps = math.sqrt(deck.sum() / ((deck / self._radps**2).sum() + (STILL_MPS2 / swing_radps) ** 2))
        fast = self._radps > EDGE * max(deck_radps, swing_radps)
        self.shake = math.sqrt(powers[fast, :drives].sum(axis=0).max())

        tones = np.sqrt(powers[:-2] + powers[1:-1] + powers[2:])  # The taper spreads each over three places.
        tones, pushes_mps2 = tones[:, :drives], np.hypot.reduce(tones[:, drives:], axis=1)
        # To hold a load against an acceleration a, the tip leads it by a / ω_swing².
        hook_mps = np.linalg.norm(belief.motion_jacobian[3:, State.joint_rates][:, :drives], axis=0) * self._limits
        called_for = np.outer(pushes_mps2 * self._radps[1:-1] / swing_radps**2, 1 / hook_mps)
        overtones = HARMONIC * tones[~fast[1:-1]].max(axis=0, initial=0.0)
        suspects = tones * fast[1:-1, None] * (tones > np.maximum(overtones, 2 * called_for))
        place, drive = np.unravel_index(suspects.argmax(), suspects.shape)
        time_s = belief.time_s
        self._since_s = min(self._since_s, time_s) if suspects[place, drive] > SHAKING else math.inf
        # One quick move stays in the window for a while too, and each remedy needs as long to show.
        if time_s - max(self._since_s, self._found_s) > 0.8 * self._window_s:
            self._findings, self._found_s = self._findings + 1, time_s
            hertz = self._radps[place + 1] / math.tau
            self.blames_user = self._users > 0.5
            if self.blames_user and self._findings <= TRIES:
                self.users_radps.append(self._radps.item(place + 1))
            self.finding = "under your controller, " * self.blames_user
            self.finding += f"the {self._names[drive]} drive swings at {hertz:.2g} Hz, which the deck does not"
        elif self._since_s == math.inf and time_s - self._found_s > 2 * self._window_s:
            self.finding = ""
