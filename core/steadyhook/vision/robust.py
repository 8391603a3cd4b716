"""Linear least squares that ignores outliers."""

from collections.abc import Iterable

import numpy as np

from steadyhook.arrays import Array

CUT_OFF = 4.7  # In standard deviations. With this, Tukey's weights keep 95% of what clean readings tell.


def tukey(misses: Array, deviations: Array | float) -> Array:
    """Weights from 1 down to 0."""
    return np.asarray(np.maximum(1 - (misses / (CUT_OFF * deviations)) ** 2, 0) ** 2)


def solve_robustly(
    slopes: Array, misses: Array, weights: Array | float, prior: Array, deviations: Iterable[Array | float]
) -> tuple[Array, Array, Array]:
    """The step that explains `misses`, its covariance, and how far each reading was believed, from 0 to 1.

    `weights` are inverse variances, and `prior` is the information that the step is 0. There is one round for each of
    `deviations`, which says how far a reading may be expected to miss by then.
    """
    step: Array = np.zeros(len(prior))
    belief: Array = np.ones(len(misses))
    information = prior
    for deviation in deviations:
        belief = tukey(misses - slopes @ step, deviation)
        weighted = slopes.T * (weights * belief)
        information = weighted @ slopes + prior
        step = np.linalg.solve(information, weighted @ misses)
    return step, np.linalg.inv(information), belief
