"""A user's own controller and deck forecaster: what each is given, and what it answers. See docs/own.md."""

from steadyhook.machine import Drive
from steadyhook_gnc.own.interface import Controller, DeckHistory, Forecaster, Observation

__all__ = ["Controller", "DeckHistory", "Drive", "Forecaster", "Observation"]
