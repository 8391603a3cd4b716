"""What a simulated run is made of, and how it is read from a file."""

from steadyhook_sim.scenario.hardware import Hardware, PlantTable
from steadyhook_sim.scenario.loading import bundled_names, load_scenario
from steadyhook_sim.scenario.other_vessel import OtherVessel
from steadyhook_sim.scenario.platform import Platform
from steadyhook_sim.scenario.tables import Fault, Judging, Obstacle, Scenario, Sensing, Wind

__all__ = [
    "Fault",
    "Hardware",
    "Judging",
    "Obstacle",
    "OtherVessel",
    "PlantTable",
    "Platform",
    "Scenario",
    "Sensing",
    "Wind",
    "bundled_names",
    "load_scenario",
]
