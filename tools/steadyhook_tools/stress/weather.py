"""Draws a run's deck motion and its wind."""

import math

import numpy as np

from steadyhook.config.files import Table, merge
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_sim.deck.settings import BREAKING_M_PER_S2, SINE_AXES, Deck
from steadyhook_sim.deck.sine import Sines
from steadyhook_sim.scenario.usage import deck_reads
from steadyhook_tools.stress.basis import SWELL_S, Basis
from steadyhook_tools.stress.dice import Dice
from steadyhook_tools.stress.mix import Mix
from steadyhook_tools.stress.scales import leaning_wind_mps, tip_speed_mps

STEEPEST_HS_M_PER_S2 = 0.06 * GRAVITY_MPS2 / math.tau  # Measured seas stay below this Hs per square of Tp.
HIGHEST_HS_M, HIGHEST_WAVE_M = 16.0, 30.0  # About the highest that have been measured.
SINE_LIMIT_MPS2 = 0.6 * GRAVITY_MPS2
SIX_AXES = 0.5  # Of the sines, those that heave and turn the deck as well.
AXIS_LIMIT_MPS2, AXIS_LIMIT_DEG = 0.1 * GRAVITY_MPS2, 10.0  # For each of those four. The first is at the crane's span.


def draw_deck(dice: Dice, basis: Basis, mix: Mix) -> tuple[Table, float]:
    """The `[deck]` table, and the time limit, which a short recording may cut."""
    weights = {"own": 1.0} if basis.keeps_own_deck else dict(mix.decks)
    for name, possible in (("recorded", basis.recordings), ("swell", basis.answers_swell)):
        if name in weights and not possible:
            weights["sea"] += weights.pop(name)
    own, duration_s = {"kind": "still"} | basis.stated.get("deck", {}), basis.duration_s
    kind = dice.choice("deck", weights)
    if kind == "own":
        deck, duration_s = own, min(duration_s, basis.own_limit_s)
    elif kind == "still":
        deck = own | {"kind": "still"}
    elif kind == "sine":
        deck = {key: value for key, value in own.items() if key not in SINE_AXES} | _sine(dice, basis, mix)
    else:
        deck = own | {"scale": basis.sea_scale}
        if "bow_deg" not in own:
            deck["bow_deg"] = dice.between("bow", 0, 360)
        if kind in ("sea", "swell"):
            deck |= _sea(dice, basis, mix, swell=kind == "swell")
        else:
            file = dice.choice("recording", dict.fromkeys(basis.recordings, 1.0))
            deck.pop("start_s", None)
            deck |= {"kind": "log", "file": file}
            duration_s = basis.recordings[file]
    deck = _events(dice, basis, mix, deck, min(duration_s, basis.work_s)) | deck
    pinned = basis.pinned.get("deck", {})
    deck = merge(deck, {key: pinned[key] for key in pinned if not (kind == "recorded" and key in ("file", "start_s"))})
    return {key: value for key, value in deck.items() if deck_reads(deck["kind"], key)}, duration_s


def draw_wind(dice: Dice, basis: Basis, mix: Mix) -> Table:
    """Sized by how far it leans this load, since the same wind throws a light one about and leaves a heavy one be."""
    if not dice.chance("wind", mix.wind):
        return {}
    mean_mps = dice.between("wind speed", 0.1, 1) * min(leaning_wind_mps(basis.config, mix.wind_lean_deg), mix.wind_mps)
    return {
        "mean_mps": mean_mps,
        "gust_mps": dice.between("gusts", 0.05, 0.3) * mean_mps,
        "direction_deg": dice.between("wind direction", 0, 360),
    }


def _sea(dice: Dice, basis: Basis, mix: Mix, swell: bool) -> Table:
    """A swell comes from far away, so its waves are long, alike, and all from one side."""
    hs_m = min(max(basis.hs_m, mix.least_hs_m) * dice.between("sea height", *mix.sea_height), HIGHEST_HS_M)
    sea: Table = {"kind": "sea", "hs_m": hs_m, "tp_s": basis.scenario.deck.tp_s}
    if swell:
        sea |= {"tp_s": dice.between("swell period", *SWELL_S), "gamma": dice.between("swell peak", 3.3, 10)}
    if not basis.has_response_table:  # A vessel's table need not cover any other headings, or shorter waves.
        sea["wave_deg"] = dice.between("heading", 0, 360)
        sea["spreading_deg"] = dice.between("spreading", 0, 10 if swell else 30)
        sea["tp_s"] = sea["tp_s"] if swell else dice.between("sea period", 6, SWELL_S[0])
    return sea | {"tp_s": max(sea["tp_s"], _period_s(hs_m))}


def _period_s(hs_m: float) -> float:
    return math.sqrt(hs_m / STEEPEST_HS_M_PER_S2)


def _sine(dice: Dice, basis: Basis, mix: Mix) -> Table:
    direction = dice.between("sine direction", 0, math.pi)
    tip_mps = tip_speed_mps(basis.config, direction)
    frequency_radps, share = _sine_radps(dice, basis, "sine"), dice.in_ratio("sine speed", *mix.sine_speed)
    sine: Table = {
        "kind": "sine",
        "amplitude_m": float(min(share * tip_mps, SINE_LIMIT_MPS2 / frequency_radps) / frequency_radps),
        "period_s": math.tau / frequency_radps,
        "direction_deg": math.degrees(direction),
    }
    for axis in SINE_AXES[2:] if dice.chance("six axes", SIX_AXES) else ():
        radps, followed_mps = _sine_radps(dice, basis, axis), basis.machine.hoist.rate if axis == "heave" else tip_mps
        reach_m = float(min(share * followed_mps * dice.share(f"{axis} speed"), AXIS_LIMIT_MPS2 / radps) / radps)
        angle_deg = min(math.degrees(reach_m / basis.machine.span_m), AXIS_LIMIT_DEG)
        amplitude = {"amplitude_m": reach_m} if axis == "heave" else {"amplitude_deg": angle_deg}
        sine[axis] = amplitude | {"period_s": math.tau / radps}
    return sine


def _sine_radps(dice: Dice, basis: Basis, name: str) -> float:
    return math.tau / (basis.tempo * dice.in_ratio(f"{name} period", 0.7, 4))


def _events(dice: Dice, basis: Basis, mix: Mix, deck: Table, duration_s: float) -> Table:
    events: Table = {}
    room = _room_to_grow(deck, basis.machine.span_m)
    if room > 1 and dice.chance("build", mix.build):
        events["build"] = {
            "at_s": duration_s * dice.between("build start", 0.1, 0.5),
            "over_s": max(duration_s * dice.between("build time", 0.15, 0.5), 0.5),
            "factor": min(dice.between("build factor", *mix.build_factor), room),
        }
    if deck["kind"] in ("sea", "log") and dice.chance("large wave", mix.large_wave):
        height_m = min(max(basis.hs_m, mix.least_hs_m) * dice.between("wave height", *mix.wave_height), HIGHEST_WAVE_M)
        own = basis.scenario.deck
        period_s = own.tp_s if basis.has_response_table else dice.between("wave period", 6, 13)
        events["large_wave"] = {
            "at_s": duration_s * dice.between("wave start", 0.35 if mix.spares_the_approach else 0.1, 0.65),
            "height_m": height_m,
            "period_s": max(period_s, 1.2 * math.sqrt(height_m / BREAKING_M_PER_S2)),
            "wave_deg": own.wave_deg if basis.has_response_table else dice.between("wave heading", 0, 360),
        }
    # A ship that went on turning would carry the crane away from a platform.
    if deck["kind"] in ("sea", "log") and not basis.scenario.platform and dice.chance("turn", mix.turning):
        events["turn_degps"] = dice.between("turn rate", -mix.turn_degps, mix.turn_degps)
    return events


def _room_to_grow(deck: Table, span_m: float) -> float:
    """The factor that keeps the motion one that a ship could have."""
    if deck["kind"] == "still":
        return 1.0
    own = Deck.model_construct(**deck)
    if own.kind == "sine":
        sines = Sines.draw(
            Deck(**{key: deck[key] for key in deck if deck_reads("sine", key)}), np.random.default_rng(0)
        )
        reaches_m = np.linalg.norm(sines.reaches * np.repeat((1.0, span_m), 3), axis=1)
        return SINE_LIMIT_MPS2 / max(float(reaches_m @ (math.tau / sines.periods_s) ** 2), 1e-9)
    if own.kind == "sea":
        return min(STEEPEST_HS_M_PER_S2 * own.tp_s**2, HIGHEST_HS_M) / max(own.hs_m, 1e-9)
    return 2.0
