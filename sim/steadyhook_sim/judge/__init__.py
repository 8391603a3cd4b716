"""Judges a run from the plant's own state and contacts, never from the controller's beliefs."""

from steadyhook_sim.judge.cycle import EmptyHook
from steadyhook_sim.judge.judge import Judge
from steadyhook_sim.judge.loads import Pull
from steadyhook_sim.thresholds import Thresholds

__all__ = ["EmptyHook", "Judge", "Pull", "Thresholds"]
