"""The ground truth, as a message and as a CSV file."""

import math
from pathlib import Path

from steadyhook.errors import InputError
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook_sim.judge import Judge
from steadyhook_sim.plant import Plant
from steadyhook_sim.shapes import Xyz

COLUMNS = (
    "t_s,bottom_x_m,bottom_y_m,bottom_z_m,top_x_m,top_y_m,top_z_m,"
    "deck_x_m,deck_y_m,deck_z_m,deck_roll_deg,deck_pitch_deg,deck_yaw_deg"
)
_ROW = "%.3f" + ",%.6f" * 12 + "\n"


def truth_message(plant: Plant, judge: Judge) -> Truth:
    truth = Truth(barrier_m=judge.barrier_m, strikes=judge.strikes, tension_n=plant.wire.tension_n)
    rates, add_end = truth.drive_rates, truth.beam_ends_m.add
    for name, drive in zip(plant.machine.names, plant.drives, strict=True):
        setattr(rates, name, drive.rate)
    truth.header.sample_s, truth.header.valid = plant.time_s, True
    for field, values in (
        (truth.bottom_m, plant.bottom_m),
        (truth.top_m, plant.top_m),
        (truth.tip_m, plant.tip_m),
        (truth.target_m, plant.lip_m),
        (truth.target_axis, plant.lip_axis),
        (truth.deck_position_m, plant.deck.pose[:3]),
        (truth.deck_rpy_rad, plant.deck.pose[3:]),
        *[(add_end(), end_m) for ends_m in plant.boom.beams_m for end_m in ends_m],
    ):
        field.x, field.y, field.z = values
    if judge.landing:
        truth.yaw_rad, truth.target_yaw_rad = plant.yaw_rad, plant.lip_yaw_rad
    if plant.hook_m:
        truth.hook_m.x, truth.hook_m.y, truth.hook_m.z = plant.hook_m
    if plant.block:
        truth.block_m.x, truth.block_m.y, truth.block_m.z = plant.block.center_m
    return truth


def structure_message(plant: Plant) -> Truth:
    """To be merged into the truth."""
    truth = Truth()
    for low_m, high_m in plant.structure_m.tolist():
        box = truth.structure.add()
        box.min_m.x, box.min_m.y, box.min_m.z = low_m
        box.max_m.x, box.max_m.y, box.max_m.z = high_m
    return truth


class TruthFile:
    """The payload's ends from the centre of the lip, on the axes of its deck, and the crane deck's world pose."""

    def __init__(self, path: Path, lip_m: Xyz) -> None:
        self._path, self._lips_m = path, (*lip_m, *lip_m)
        try:
            self._file = open(path, "w", encoding="ascii")  # noqa: SIM115  It stays open for the run.
            self._file.write(COLUMNS + "\n")
        except OSError as error:
            raise self._failure(error) from None

    def write(self, plant: Plant) -> None:
        both = (*plant.at_receptacle(plant.bottom_m), *plant.at_receptacle(plant.top_m))
        ends = (end - lip for end, lip in zip(both, self._lips_m, strict=True))
        pose = plant.deck.pose
        try:
            self._file.write(_ROW % (plant.time_s, *ends, *pose[:3], *map(math.degrees, pose[3:])))
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot be written: {error.strerror}")
