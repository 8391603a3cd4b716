"""Five kinds of crane, each of about the reference's size."""

from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.machine import describe


def sliding(name, low_m, high_m):
    return {f"{name}_min_m": low_m, f"{name}_max_m": high_m, f"{name}_rate_mps": 0.6, f"{name}_lag_s": 0.1}


CRANES = {
    "luffing": {},
    "knuckle": {"kind": "knuckle", "boom_length_m": 1.9, "jib_length_m": 1.1, "luff_max_deg": 80.0},
    "telescopic": {"kind": "telescopic", "boom_length_m": 1.9, **sliding("extension", 0.0, 1.2)},
    "tower": {"kind": "tower", "boom_length_m": 2.5, "pivot_height_m": 2.2, **sliding("trolley", 0.5, 2.4)},
    "gantry": {
        "kind": "gantry",
        "pivot_height_m": 2.2,
        **sliding("bridge", -0.5, 2.4),
        **sliding("trolley", -1.5, 1.5),
    },
}
KINDS = {kind: describe(Crane(**keys)) for kind, keys in CRANES.items()}


def config_of(kind):
    return Config(crane=CRANES[kind])


def overrides(kind):
    """For `simulate`."""
    return [f"crane.{key}={value}" for key, value in CRANES[kind].items()]
