"""A dense quadratic programme with many limits, of which few matter at any time."""

import math

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from steadyhook.arrays import Array

TOLERANCE = 1e-5  # In the units of a row.


class SoftQp:
    """Minimises ½ xᵀ H x + gᵀ x + ½ Σ (vᵢ / givesᵢ)², where vᵢ is how far `rows[i] @ x` is beyond its limits.

    A limit whose give is 0 is hard. What does not depend on g and the limits is done once, in advance.
    """

    def __init__(self, hessian: Array, rows: Array, gives: Array) -> None:
        # H = L Lᵀ, so that the Hessian in z = Lᵀ x is the identity. H is its own transpose, which is in LAPACK's order.
        self._factor, self._failed = dpotrf(hessian.T, lower=True)
        self._rows, self._gives = rows, gives
        self.constrained = False  # The last solution met a limit.

    def solve(self, gradient: Array, low: Array, high: Array) -> Array | None:
        """None if there is no finite solution. DAQP is given only the limits that x = 0 meets or a solution breaks."""
        if self._failed:
            return None
        x = free = dpotrs(self._factor, -gradient, lower=True)[0]
        values = free_values = self._rows @ free
        if not math.isfinite((values + low + high).sum()):
            return None
        given, self.constrained = np.zeros(len(low), bool), False
        while True:  # Each round adds a limit. It seldom takes more than three.
            broken = ((values < low - TOLERANCE) | (values > high + TOLERANCE)) & ~given
            if not broken.any():
                return x
            given |= broken | (low > -TOLERANCE) | (high < TOLERANCE)
            gives = self._gives[given]
            whitened = dtrtrs(self._factor, self._rows[given].T, lower=True)[0].T
            rows = np.concatenate((whitened, np.diag(gives)[:, gives > 0]), axis=1)
            limits, size = ((high - free_values)[given], (low - free_values)[given]), rows.shape[1]
            z, _, status, _ = daqp.solve(np.eye(size), np.zeros(size), np.ascontiguousarray(rows), *limits)
            if status != 1:
                return None
            x, self.constrained = free + dtrtrs(self._factor, z[: len(free)], lower=True, trans=1)[0], True
            values = self._rows @ x

    def response(self, pulls: Array) -> Array:
        """How x changes with each of its first few entries, when the others make up for it. It ignores the limits.

        `pulls` has a row for each of those entries: the change in g that comes with it.
        """
        count, size = pulls.shape
        free, inverse = (dpotrs(self._factor, rows.T, lower=True)[0].T for rows in (-pulls, np.eye(count, size)))
        return free + (np.eye(count) - free[:, :count]) @ np.linalg.solve(inverse[:, :count], inverse)
