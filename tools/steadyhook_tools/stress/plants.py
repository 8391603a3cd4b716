"""Draws a run's plant: its grade, the ship's list, and what the configuration has wrong."""

from steadyhook.config.files import Table
from steadyhook.errors import InputError
from steadyhook_sim.scenario.checks import check_start
from steadyhook_sim.scenario.mistakes import with_true_payload
from steadyhook_tools.stress.basis import Basis
from steadyhook_tools.stress.dice import Dice
from steadyhook_tools.stress.mix import Mix


def draw_plant(dice: Dice, basis: Basis, mix: Mix) -> Table:
    plant: Table = {"kind": dice.choice("plant", mix.plants)}
    if dice.chance("list", mix.listing):
        plant["list_deg"] = dice.between("list angle", -mix.list_deg, mix.list_deg)
    for imu in ("base", "boom"):
        if dice.chance(f"{imu} mount", mix.mistake):
            turns = (dice.between(f"{imu} mount {axis}", -1, 1) for axis in ("roll", "pitch", "yaw"))
            plant[f"{imu}_imu_turn_deg"] = [mix.mount_deg * turn for turn in turns]
    payload: Table = {}
    for name, most in (("mass", mix.mass_factor), ("length", mix.length_factor)):
        if dice.chance(f"wrong {name}", mix.mistake):
            factor = {f"payload_{name}_factor": float(f"{dice.in_ratio(f'{name} factor', 1 / most, most):.4g}")}
            payload |= factor if _can_start(basis, payload | factor) else {}
    return plant | payload


def _can_start(basis: Basis, keys: Table) -> bool:
    """A longer load may need less wire than the hoist can wind in to, and a shorter box may have no slings left."""
    try:
        check_start(basis.scenario, with_true_payload(basis.config, basis.scenario.plant.model_copy(update=keys)))
    except InputError:
        return False
    return True
