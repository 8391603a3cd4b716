"""The model as the configuration states it. The estimator starts from here, and learns the rest."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_gnc.layout import Deck, Model

# Guesses for what no data sheet gives, from booms that are alike but for their size. Each may be out twofold.
TIP_KG_PER_M3 = 0.1  # The mass that acts at the tip, over the length cubed: a third of a 25 m boom of 5 t.
MOST_LOADS = 12.0  # Over that mass. A boom that is given more to carry has been built heavier.
MODE_SWINGS = 18.0  # The first mode, over the frequency of a pendulum as long as the boom.
# The vertical mode, over that. The filter finds its way down to the load's bounce, but from too soft a guess not up.
UPRIGHT_MODES = 1.35
WIRE_STIFFNESS = 3.0  # Over the boom's. Both are sized for the same load.
USUAL_PLAY_DEG = 0.1  # Of a slew gear.
FASTEST_RAD = 3.2  # In one interval. Two Runge-Kutta steps follow that, and stay stable when such modes couple.


def still_deck() -> Array:
    deck = np.zeros(Deck.size)
    deck[Deck.specific_force] = (0, 0, GRAVITY_MPS2)
    return deck


def nominal_model(config: Config) -> Array:
    """The configured crane on a still deck, laid out as `Model`."""
    crane, payload, machine = config.crane, config.payload, Machine.of(config.crane)
    chain, span_m = machine.chain, machine.span_m
    model, offsets_m = np.zeros(Model.size), np.ravel([*(link.offset_m for link in chain.links), chain.tip_offset_m])
    model[Model.geometry][: len(offsets_m)], model[Model.load_length] = offsets_m, payload.length_m
    model[Model.damping], model[Model.deck] = payload.damping_per_s, still_deck()
    model[Model.rides] = config.sensors.poses_from == "boom"
    model[Model.lags], model[Model.fastest] = 1.0, FASTEST_RAD / config.control.interval_s
    model[Model.lags][: len(crane.lags_s)] = crane.lags_s

    mass_kg, arm_m, gyrations_m2 = payload.mass_kg, payload.center_of_mass_m, np.full(2, payload.gyration_m2)
    if payload.size_m:
        gyrations_m2 = (np.square(payload.size_m[:2]) + payload.size_m[2] ** 2) / 12
    if crane.hook_mass_kg and crane.pennant_m:
        model[Model.pennant], model[Model.block_mass] = crane.pennant_m, crane.hook_mass_kg / mass_kg
    else:  # A block with no pennant is part of the load's top.
        share = mass_kg / (mass_kg := mass_kg + crane.hook_mass_kg)
        arm_m, gyrations_m2 = share * arm_m, share * (gyrations_m2 + (1 - share) * arm_m**2)
    model[Model.center_of_mass], model[Model.log_gyrations] = arm_m, np.log(gyrations_m2)

    usual_radps = MODE_SWINGS * math.sqrt(GRAVITY_MPS2 / span_m)
    radps = min(math.tau * crane.boom_mode_hz if crane.boom_mode_hz else usual_radps, stiffest_boom_radps(config))
    tip_kg = TIP_KG_PER_M3 * span_m**3 * max(overload(config), 1.0)
    model[Model.log_modes] = np.log((radps, min(UPRIGHT_MODES * radps, stiffest_boom_radps(config))))
    model[Model.log_boom_mass] = math.log(tip_kg / mass_kg)
    model[Model.log_wire_stiffness] = math.log(WIRE_STIFFNESS)
    play_rad = math.radians(USUAL_PLAY_DEG if crane.backlash_deg is None else max(crane.backlash_deg, 0.005))
    model[Model.log_play] = math.log(span_m * play_rad / 2)
    # Its own weight bends it by 1.5 g / ω², which the encoder's zero may or may not have taken out.
    model[Model.sag] = ((payload.mass_kg + crane.hook_mass_kg) / tip_kg + 0.75) * GRAVITY_MPS2 / radps**2
    return model


def overload(config: Config) -> float:
    """The load's mass, over the most that a usual boom of this size carries."""
    return config.payload.mass_kg / (MOST_LOADS * TIP_KG_PER_M3 * Machine.of(config.crane).span_m ** 3)


def windage_m2pkg(config: Config) -> float:
    """The load's largest side, over its mass."""
    *sides_m, height_m = Job.of(config).load.size_m
    return max(sides_m) * height_m / config.payload.mass_kg


def stiffest_boom_radps(config: Config) -> float:
    return 0.8 * FASTEST_RAD / config.control.interval_s
