"""Checks a response against what holds for every ship, which shows up a file in another convention.

In waves much longer than itself a hull moves with the water: it heaves with the surface, lies along its slope, and goes
round with the orbit of the water. And a hull that is the same on both sides answers waves from either side alike.
"""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from steadyhook.errors import InputError
from steadyhook_sim.deck.response.raw import MIRROR, Complex, RawResponse
from steadyhook_sim.deck.settings import RAO_CONVENTIONS
from steadyhook_sim.deck.ship import GRAVITY_MPS2, Axis

FOLLOWS = (0.8, 1.25)  # Heave over the wave's amplitude, for the wave to count as long.
LONG_S = 25.0  # A wave of this period is 980 m long, which is long for any ship.
MOORINGS_S = 45.0  # At longer periods a mooring may resonate.
ASYMMETRY = 0.25
STILL = 0.05  # Motion over the wave's amplitude. In some wave, anything that floats moves by far more.
_TILTS = (0.3, 3.0)  # Pitch over the slope of long waves.
_ARM_M = 20.0  # Makes rotations comparable with translations.


def physical_warnings(raw: RawResponse) -> list[str]:
    return [*_long_wave_size(raw), *_long_wave_signs(raw), *_sides(raw)]


def refuse_a_still_ship(path: Path, raw: RawResponse) -> None:
    """By the greatest motion in any wave, or by the usual one in long waves, which no sharp resonance can lift."""
    motion = (np.abs(raw.values) * np.repeat((1, _ARM_M), 3)).max(axis=(1, 2))
    long = motion[raw.frequency_radps <= math.tau / LONG_S]
    if motion.max() < STILL or (len(long) > 2 and np.median(long) < STILL / 5):
        heave = np.abs(raw.values[:, :, Axis.HEAVE]).max()
        cause = (
            f"heave is at most {heave:.2g} times the wave's amplitude, and a ship's reaches 1. Amplitudes must be per "
            "metre of wave; HAMS writes them about 10,000 times too small"
        )
        raise InputError(
            f"{path}: this vessel would lie still in any sea: {cause if motion.any() else 'every amplitude is zero'}"
        )


def has_long_waves(raw: RawResponse) -> bool:
    return _long_wave(raw) is not None


def periods_are_frequencies(raw: RawResponse) -> bool:
    """The hull follows the shortest waves, and stands still in the longest."""
    heave = np.abs(raw.values[np.argsort(raw.frequency_radps), :, Axis.HEAVE]).mean(axis=1)
    return bool(heave[0] < 0.3 and FOLLOWS[0] < heave[-1] < FOLLOWS[1])


def slope_ratios(raw: RawResponse) -> list[float]:
    """The tilt over the slope of long waves: in deep water, and then in any depth. Empty if there are none.

    Shallow water steepens a wave as much as it widens the orbit, which surge and sway show.
    """
    if (row := _long_wave(raw)) is None:
        return []
    size, ideal = (np.abs(values).sum(axis=0) for values in (raw.values[row], _with_the_water(raw, row)))
    lengthwise = ideal[Axis.SURGE] > 0.2 * ideal[Axis.SWAY] and size[Axis.PITCH] > 0
    tilt, orbit = (Axis.PITCH, Axis.SURGE) if lengthwise else (Axis.ROLL, Axis.SWAY)
    if not (size[tilt] > 0 and ideal[orbit] > 0.1):
        return []
    deep, widening = size[tilt] / ideal[tilt], size[orbit] / ideal[orbit]
    return [float(deep), float(deep / widening)] if 0.7 < widening < 6 else [float(deep)]


def _long_wave(raw: RawResponse) -> int | None:
    """The row to judge by."""
    order = np.argsort(raw.frequency_radps)
    order = order[raw.frequency_radps[order] > 0]
    free = order[raw.frequency_radps[order] >= math.tau / MOORINGS_S]
    for row in (*free[:1], *order[:1]):
        heave = np.abs(raw.values[row, :, Axis.HEAVE])
        longest_or_long = row == order[0] or raw.frequency_radps[row] <= math.tau / LONG_S
        if longest_or_long and heave.min() > FOLLOWS[0] and heave.max() < FOLLOWS[1]:
            return int(row)
    return None


def _with_the_water(raw: RawResponse, row: int) -> Complex:
    slope = raw.frequency_radps[row] ** 2 / GRAVITY_MPS2
    along, across = np.cos(raw.direction_rad), np.sin(raw.direction_rad)
    motions = (-1j * along, -1j * across, np.full_like(along, -1), 1j * slope * across, -1j * slope * along, 0 * along)
    return np.stack(motions, axis=-1)


def _long_wave_size(raw: RawResponse) -> Iterator[str]:
    row = int(np.argmin(raw.frequency_radps))
    heave = np.abs(raw.values[row, :, Axis.HEAVE]).mean()
    if not has_long_waves(raw) and raw.frequency_radps[row] <= math.tau / LONG_S and not 0.7 < heave < 1.4:
        causes = {0.5: "per wave height", 2.0: "from trough to crest", 3.28: "in feet", 100.0: "in centimetres"}
        likely = [f"the amplitudes look {cause}" for factor, cause in causes.items() if abs(heave / factor - 1) < 0.12]
        cause = likely[0] if likely else "unless this is a spar or a tethered platform, check the units"
        yield f"in the longest waves heave is {heave:.3g} times the wave's amplitude, and a ship's is 1; {cause}"
    if (ratios := slope_ratios(raw)) and not any(_TILTS[0] < ratio < _TILTS[1] for ratio in ratios):
        if 30 < max(ratios[0], 1 / ratios[0]) < 110:
            cause = "degrees and radians look mixed up"
        else:
            cause = "unless it resonates there, check that rotations are per metre of wave amplitude, not of slope"
        yield f"in long waves the hull tilts {ratios[0]:.3g} times as much as the sea does; {cause}"


def _long_wave_signs(raw: RawResponse) -> Iterator[str]:
    if not (wrong := _wrong_axes(raw)):
        return
    problem = f"long-wave {' and '.join(axis.name.lower() for axis in wrong)} {'has' if len(wrong) == 1 else 'have'}"
    problem += " the wrong phase, so the crane's motion is not to be trusted"
    choices = [[name for name in names if name] for names in product(("", "z_up"), ("", "lag"), ("", "mirrored"))]
    cure = next((names for names in sorted(choices, key=len) if not _wrong_axes(raw.converted(names))), None)
    if cure is None:
        yield f"{problem}; the axes must be forward, starboard and down, and the phases lead the wave's crest"
        return
    advice = f'set deck.rao_convention (--convention in `inspect rao`) to "{",".join(cure)}"'
    if "lag" in cure:
        advice += f', with "from" for "lag" if instead the file has {RAO_CONVENTIONS["from"]}'
    yield f"{problem}. The file most likely has {' and '.join(RAO_CONVENTIONS[name] for name in cure)}: {advice}"


def _wrong_axes(raw: RawResponse) -> list[Axis]:
    if (row := _long_wave(raw)) is None:
        return []
    ideal = _with_the_water(raw, row)
    scale = np.abs(_with_the_water(raw, row)[:, Axis.ROLL : Axis.YAW]).max()
    counts = np.abs(ideal) > 0.2 * np.array((1, 1, 1, scale, scale, 1))
    products = raw.values[row] * ideal.conj() * counts
    moves = np.abs(products).sum(axis=0) > 0.01 * np.sum(np.abs(ideal) ** 2, axis=0) + 1e-30
    against = products.real.sum(axis=0) < np.abs(products).sum(axis=0) * [-0.5, -0.5, 0.5, -0.5, -0.5, 0]
    wrong = [axis for axis in Axis if moves[axis] and against[axis]]
    # Roll is reversed in earnest in waves shorter than its natural period, which can be half a minute.
    return [] if wrong == [Axis.ROLL] and raw.frequency_radps[row] > math.tau / LONG_S else wrong


def _sides(raw: RawResponse) -> Iterator[str]:
    degrees = np.round(np.degrees(raw.direction_rad), 2) % 360
    columns = {angle: index for index, angle in enumerate(degrees)}
    pairs = [(index, columns[other]) for angle, index in columns.items() if (other := round(360 - angle, 2)) in columns]
    if not (pairs := [(one, other) for one, other in pairs if 0 < degrees[one] < 180]):
        return
    port, starboard = (raw.values[:, side] * np.repeat((1, _ARM_M), 3) for side in np.transpose(pairs))

    def differing(signs: np.ndarray) -> list[str]:
        size = np.linalg.norm(port, axis=(0, 1)) + np.linalg.norm(starboard, axis=(0, 1))
        difference = np.linalg.norm(port * signs - starboard, axis=(0, 1))
        return [axis.name.lower() for axis in Axis if difference[axis] > ASYMMETRY * size[axis] + 0.01 * size.max()]

    if names := differing(MIRROR):
        copied = "one side looks copied from the other without reversing sway, roll and yaw"
        cause = "unless the hull is lopsided, check the directions" if differing(np.ones(len(Axis))) else copied
        yield f"waves from port and from starboard do not give mirror images in {', '.join(names)}; {cause}"
