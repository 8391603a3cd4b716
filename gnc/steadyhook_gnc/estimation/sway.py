"""The surge and sway that an MRU leaves out, learned from how the hanging load swings.

The load is an accelerometer. With c its centre in the deck frame, u the direction up its wire, f the specific force at
c that the MRU accounts for, and y the rest:

    c̈ + 2 ω × ċ + f + y = (pull / mass) u

The vertical part gives the pull, and the level parts then give y. That is late and noisy. But the waves that sway a
ship also roll and heave it, so y is regressed on the MRU's recent past, and the regression gives it now and ahead.
Nothing is assumed of the hull. The answer counts only as far as it has foretold measurements that it had not yet seen.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.estimation.forecast import CHANNELS, MEMORY_HORIZONS
from steadyhook_gnc.estimation.signal import Signal
from steadyhook_gnc.layout import Deck

UNMEASURED_MPS2 = 0.3  # A ship's sway in a working sea, at any scale.
WINDOW_HORIZONS = 0.7  # A quarter of a wave: long enough to differentiate a camera's pose twice.
POOLS, POOL_HORIZONS = 4, 0.27  # The past that is regressed on: enough to tell a wave's phase and its period.
LESSONS_PER_HORIZON = 10
# In lessons' worth of each feature's own variance. The second fades: a fit to a wave or two extrapolates wildly.
RIDGE, EARLY_RIDGE = 1.5, 10.0
SLOW_HORIZONS = 1.5  # Half a wave.
RECORD_HORIZONS = 5.0
LEARNING_HORIZONS = 12  # Four or five waves, until it has earned most of its trust. No job starts sooner.
_FINE = 3  # Points to an interval, so that no pose is passed over.


class Sway:
    def __init__(self, config: Config) -> None:
        control, self._horizon_s, self._step_s = config.control, config.control.horizon_s, config.control.interval_s
        self._count, pool = round(WINDOW_HORIZONS * control.intervals), round(POOL_HORIZONS * control.intervals)
        self._pooling = np.kron(np.eye(POOLS), np.full(pool, 1 / pool))
        self._seen: deque[tuple[float, ...]] = deque()  # Each is a time, c and u.
        self._lesson_s = -math.inf
        size = POOLS * CHANNELS
        self._mean = np.zeros(size)  # Of the features.
        self._slow, self._moments = np.zeros(size + 2), np.zeros((size, size + 2))  # Of the features, and then of y.
        self._lessons, self._weights = 0.0, np.zeros((size, 2))
        # Lessons overlap, so a fit is scored on the one that comes a horizon after it.
        self._fits: deque[Array] = deque([np.zeros((size, 2))], maxlen=LESSONS_PER_HORIZON)
        self._record = UNMEASURED_MPS2**2 * np.array((0.1, 0.0, 1.0))  # Recent means of ŷ·ŷ, ŷ·y and y·y.

    @property
    def unexplained_mps2(self) -> float:
        """RMS along each level axis, in steps, so that the filter can reuse its noise matrices."""
        (foretold, agreed, measured), trust = self._record.tolist(), self._trust
        left = max(measured - 2 * trust * agreed + trust**2 * foretold, 1e-6) / 2
        return math.exp(round(math.log(left)) / 2)

    @property
    def _trust(self) -> float:
        return min(max(self._record.item(1) / (self._record.item(0) + 1e-12), 0.0), 1.0)

    def see(self, time_s: float, center_m: Array, wire_m: Array) -> None:
        """A load that hangs free. `wire_m` is from its top to the tip."""
        seen, window_s = self._seen, self._count * self._step_s
        if seen and abs(time_s - seen[-1][0]) > window_s / 4:
            seen.clear()
        if not seen or time_s > seen[-1][0]:
            seen.append((time_s, *center_m.tolist(), *(wire_m / math.hypot(*wire_m)).tolist()))
        while seen[0][0] < time_s - 2 * window_s:
            seen.popleft()

    def learn(self, measured: Signal, since_s: float, over: Callable[[float, float, int, Array], Array]) -> None:
        """`measured` is the MRU's, unbroken from `since_s`, and `over` gives rows of `Deck` from it."""
        seen, step_s, count, past = self._seen, self._step_s, self._count, self._pooling.shape[1]
        end_s = min(seen[-1][0], measured.newest_s - 2 * step_s) if seen else -math.inf
        start_s = end_s - count * step_s
        due = end_s - self._lesson_s >= self._horizon_s / LESSONS_PER_HORIZON
        if not (due and seen[0][0] <= start_s and since_s <= start_s - past * step_s):
            return
        self._lesson_s, (times_s, *columns) = end_s, np.array(seen).T
        fine_s = np.linspace(start_s, end_s, _FINE * count + 1)
        center_m, up = np.hsplit(np.column_stack([np.interp(fine_s, times_s, each) for each in columns]), 2)
        fine, coarse, gap_s = _taper(len(fine_s) - 2), _taper(count), step_s / _FINE
        deck = coarse @ over(start_s, step_s, count, center_m.mean(axis=0))
        velocity_mps = fine @ (center_m[2:] - center_m[:-2]) / (2 * gap_s)
        known = fine @ np.diff(center_m, 2, axis=0) / gap_s**2 + deck[Deck.specific_force]
        known, up = known + 2 * np.cross(deck[Deck.angular_rate], velocity_mps), fine @ up[1:-1]
        history = measured.means(start_s - (past - 0.5) * step_s, step_s, past + count - 1)
        self._take(np.append(coarse @ self._features(history), up[:2] * known[2] / up[2] - known[:2]))

    def at_ends(self, means: Array, count: int) -> Array:
        """y at the end of each of the last `count` of these interval means of the MRU's signal."""
        return (self._features(means[1 - count - self._pooling.shape[1] :]) - self._mean) @ self._weights

    def _features(self, means: Array) -> Array:
        pasts = np.lib.stride_tricks.sliding_window_view(means, self._pooling.shape[1], axis=0)
        return (pasts @ self._pooling.T).reshape(len(pasts), -1)

    def _take(self, lesson: Array) -> None:
        """What is slower than the waves is left out of both sides: the wind, the MRU's tilt, and the error in the
        tip's place, whose share of the wire's angle changes with the wire's length. The filter learns those."""
        kept = math.exp(-1 / (MEMORY_HORIZONS * LESSONS_PER_HORIZON))
        self._lessons = kept * self._lessons + 1
        self._mean += (lesson[:-2] - self._mean) / self._lessons
        self._slow += (lesson - self._slow) / min(self._lessons, SLOW_HORIZONS * LESSONS_PER_HORIZON)
        change = lesson - self._slow
        foretold, measured = change[:-2] @ self._fits[0], change[-2:]
        products = np.array((foretold @ foretold, foretold @ measured, measured @ measured))
        self._record += (products - self._record) / (RECORD_HORIZONS * LESSONS_PER_HORIZON)
        self._moments = kept * self._moments + np.outer(change[:-2], change)
        gram = self._moments[:, :-2]
        share = RIDGE + EARLY_RIDGE * math.exp(-self._lessons / (RECORD_HORIZONS * LESSONS_PER_HORIZON))
        ridge = np.diag(share * gram.diagonal() / self._lessons + 1e-9)
        self._fits.append(fit := np.linalg.solve(gram + ridge, self._moments[:, -2:]))
        self._weights += (self._trust * fit - self._weights) * 3 / LESSONS_PER_HORIZON  # No step reaches a drive.


def _taper(count: int) -> Array:
    weights = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    return weights / weights.sum()
