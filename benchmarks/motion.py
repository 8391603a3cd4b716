"""The built-in vessel against the MSS supply vessel. Usage: motion.py [DATA_FOLDER]"""

import logging
import sys
from itertools import product
from pathlib import Path

import numpy as np

from steadyhook_sim.deck import Deck, make_motion

AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
# By symmetry the built-in hull has only these motions in following, beam and head seas.
MOVING = {0: (0, 2, 4), 90: (1, 2, 3), 180: (0, 2, 4)}


def compare_vessels(rao_file: Path) -> None:
    times_s = np.arange(0, 1200, 0.5)
    ratios: dict[str, list[float]] = {axis: [] for axis in AXES}
    for tp_s, wave_deg in product((7, 9, 12), range(0, 181, 30)):
        decks = (Deck(kind="sea", tp_s=tp_s, wave_deg=wave_deg, rao_file=file) for file in (None, rao_file))
        ours, theirs = (make_motion(deck, 1200, np.random.default_rng(0)).sample(times_s).pose for deck in decks)
        for axis in MOVING.get(wave_deg, range(6)):
            ratios[AXES[axis]].append(ours[:, axis].std() / theirs[:, axis].std())
    print("Built-in vessel over MSS supply vessel, RMS motion, Tp 7 to 12 s, waves towards 0 to 180°:")
    for name, values in ratios.items():
        print(f"  {name:<6} median {np.median(values):.2f}, from {min(values):.2f} to {max(values):.2f}")


if __name__ == "__main__":
    data = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "data"
    if not data.is_dir():
        sys.exit(f"the third-party recordings are not in {data}")
    logging.disable(logging.WARNING)
    compare_vessels(data / "rao" / "supply.mat")
