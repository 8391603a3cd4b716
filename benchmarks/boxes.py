"""A box's and a landing area's errors with the tracker that needs no weights, from rendered clips.

Usage: python benchmarks/boxes.py [--seeds N] [--first-seed N]. Exits with 1 if over 5% of the frames give no pose, or
the errors are larger than the covariances say.
"""

import sys

import _boxes
import numpy as np
from _runs import options, report

MOST_LOST, MOST_NORMALISED = 0.05, 1.5


def main():
    arguments, passed = options(__doc__), []
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.seeds or len(_boxes.CLIPS)))
    for subject in _boxes.SUBJECTS:
        for imagery in ("clean", "harsh"):
            figures = _boxes.measure(subject, imagery == "harsh", seeds)
            sound = figures.lost <= MOST_LOST and np.mean(figures.normalised, axis=0).max() <= MOST_NORMALISED
            passed.append(report(f"{subject}, {imagery}", figures, sound))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
