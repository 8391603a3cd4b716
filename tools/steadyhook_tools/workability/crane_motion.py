"""How much more a measured sea moves the crane than the campaign's sea of the same Hs and Tp.

A campaign's seas are JONSWAP's, with one peak. A real one may hold a swell that the hull follows under a wind sea that
sets Tp, or the reverse. The hull is linear, so a spectrum that moves the crane's tip k times as fast is judged as a
JONSWAP sea k times as high.
"""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.table import read_table
from steadyhook.machine import Machine
from steadyhook_sim.deck import Deck
from steadyhook_sim.deck.response import Response, load_response
from steadyhook_sim.deck.sea import jonswap_shape
from steadyhook_sim.deck.ship import deck_pose
from steadyhook_sim.deck.supply_vessel import supply_vessel_response
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.workability.limits import CampaignLimits
from steadyhook_tools.workability.records import Spectra
from steadyhook_tools.workability.waves import Waves

MAX_BYTES = 256 << 20
_DIRECTIONS = 15  # Of a short-crested sea.
_SMALL = 1e-6  # A motion for which rotations are linear.


@dataclass(frozen=True)
class Vessel:
    deck: Deck
    tip_m: tuple[float, ...]
    """In the deck frame, at the model's scale."""
    response: Response | None = None

    def gains(self, frequency_hz: Array, wave_deg: float) -> Array:
        """Frequency × 2: the square of the tip's vertical and horizontal speed in a wave of unit amplitude."""
        pose = deck_pose(self.deck, _SMALL * np.eye(6)) / _SMALL
        levers = pose[:, :3] + np.cross(pose[:, 3:], self.tip_m)
        spread = self.deck.spreading_deg * ndtri((np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
        radps, direction = np.meshgrid(math.tau * frequency_hz, np.radians(wave_deg + spread))
        motion = (self.response or supply_vessel_response)(radps.ravel(), direction.ravel()) @ levers
        x, y, z = (np.abs(motion * radps.reshape(-1, 1)) ** 2).reshape(*radps.shape, 3).mean(axis=0).T
        return np.column_stack((z, x + y))


def campaign_vessels(limits: CampaignLimits, warnings: list[str]) -> tuple[list[Vessel], str]:
    """From the commands of the campaign's runs, with the words for them."""
    try:
        vessels = [_vessel(command) for command in _commands(limits)]
    except (InputError, ValueError, IndexError) as error:
        stand_in = "a crane amidships on the built-in vessel"
        warnings.append(f"judged the spectra for {stand_in}, since the campaign's own is not known: {error}")
        return [Vessel(Deck(kind="sea"), (0.0, 0.0, 0.0))], stand_in
    hulls = dict.fromkeys(each.deck.rao_file.name if each.deck.rao_file else "the built-in vessel" for each in vessels)
    return vessels, f"the crane's tip, on {' or '.join(hulls)}"


def motion_ratios(waves: Waves, vessels: Sequence[Vessel], wave_deg: Array) -> Array:
    """For each record, by whichever of vertical and horizontal speed gives more. 1 where it has no spectrum."""
    ratios = np.full(len(waves.hs_m), np.nan)
    for spectra in waves.spectra:
        _, records, rows = np.intersect1d(waves.times_s, spectra.times_s, return_indices=True)
        hs_m = spectra.sea_state()[0][rows]
        headings_deg = 5 * np.round(wave_deg[records] / 5)
        for heading_deg in np.unique(headings_deg[np.isfinite(headings_deg)]):
            some = (headings_deg == heading_deg) & (hs_m > 0) & np.isfinite(waves.tp_s[records])
            for vessel in vessels:
                gains = vessel.gains(spectra.frequency_hz, heading_deg) * spectra.widths_hz[:, None]
                measured = spectra.density[rows[some]] @ gains / (hs_m[some, None] / 4) ** 2
                simulated = _jonswap(vessel.deck, spectra, gains, hs_m[some], waves.tp_s[records[some]])
                ratio = np.sqrt((measured + 1e-12) / (simulated + 1e-12)).max(axis=1)
                ratios[records[some]] = np.fmax(ratios[records[some]], ratio)
    return np.nan_to_num(ratios, nan=1.0)


def _jonswap(deck: Deck, spectra: Spectra, gains: Array, hs_m: Array, tp_s: Array) -> Array:
    """The square of the tip's speeds for each m² of the sea's variance, on the bands of the measured spectra."""
    seas, index = np.unique(hs_m.round(1) + 1j * tp_s.round(2), return_inverse=True)
    gamma = [deck.model_copy(update={"hs_m": sea.real, "tp_s": sea.imag}).peak_factor for sea in seas.tolist()]
    shapes = np.reshape(
        [jonswap_shape(spectra.frequency_hz * sea.imag, each) for sea, each in zip(seas, gamma, strict=True)],
        (-1, len(gains)),
    )
    return np.asarray((shapes @ gains / (shapes @ spectra.widths_hz + 1e-300)[:, None])[index])


def _commands(limits: CampaignLimits) -> list[str]:
    """One for each setting of the swept keys that are not the sea's."""
    table = read_table(limits.folder / "runs.csv", MAX_BYTES, ["command"], "a column command")
    for name, value in limits.only.items():
        table.keep(table.holds(name, [value]))
    variants = zip(*(table.cells(name) for name in limits.swept), table.cells("command"), strict=True)
    return list({tuple(settings): command for *settings, command in variants}.values())


def _vessel(command: str) -> Vessel:
    words = shlex.split(command)
    settings = [setting for option, setting in pairwise(words) if option == "--set"]
    scenario, config = load_scenario(words[2], settings)
    deck, machine = scenario.deck, Machine.of(config.crane)
    tip_m = machine.tip_m(machine.hanging_joints(config.receptacle.position_m, config.payload.length_m))
    return Vessel(deck, tuple(tip_m), load_response(deck.rao_file, deck) if deck.rao_file else None)
