"""A dense quadratic programme with many limits, of which few matter at any time."""

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from steadyhook.arrays import Array

TOLERANCE = 1e-5  # In the units of a row.


class SoftQp:
    """Minimises ½ xᵀ H x + gᵀ x + ½ Σ (vᵢ / givesᵢ)², where vᵢ is how far `rows[i] @ x` is beyond its limits.

    A limit whose give is 0 is hard. What does not depend on g and the limits is done once, in advance.
    """

    def __init__(self, hessian: Array, rows: Array, gives: Array) -> None:
        factor, self._failed = dpotrf(hessian)
        self._root: Array = dtrtri(factor)[0]  # With x = root @ z, the Hessian in z is the identity.
        self._rows, self._gives = rows, gives
        self.constrained = False  # The last solution met a limit.

    def solve(self, gradient: Array, low: Array, high: Array) -> Array | None:
        """None if there is no finite solution. DAQP is given only the limits that x = 0 meets or a solution breaks."""
        x = free = -self._root @ (gradient @ self._root)
        values = free_values = self._rows @ free
        if self._failed or not np.isfinite(values.sum() + low.sum() + high.sum()):
            return None
        given, self.constrained = np.zeros(len(low), bool), False
        while True:  # Each round adds a limit. It seldom takes more than three.
            broken = ((values < low - TOLERANCE) | (values > high + TOLERANCE)) & ~given
            if not broken.any():
                return x
            given |= broken | (low > -TOLERANCE) | (high < TOLERANCE)
            gives = self._gives[given]
            rows = np.hstack((self._rows[given] @ self._root, np.diag(gives)[:, gives > 0]))
            limits, size = ((high - free_values)[given], (low - free_values)[given]), rows.shape[1]
            z, _, status, _ = daqp.solve(np.eye(size), np.zeros(size), rows, *limits)
            if status != 1:
                return None
            x, self.constrained = free + self._root @ z[: len(free)], True
            values = self._rows @ x

    def response(self, pulls: Array) -> Array:
        """How x changes with each of its first few entries, when the others make up for it. It ignores the limits.

        `pulls` has a row for each of those entries: the change in g that comes with it.
        """
        count, inverse = len(pulls), self._root @ self._root.T
        free = -pulls @ inverse
        return free + (np.eye(count) - free[:, :count]) @ np.linalg.solve(inverse[:count, :count], inverse[:count])
