"""Tunes the baselines for the least hover error in a scenario, on seeds that no reported figure uses."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import differential_evolution, minimize

from steadyhook.config.control import PdGains
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.layout import Model, State
from steadyhook_gnc.prior import stiffest_boom_radps, still_deck
from steadyhook_sim.deck import make_motion
from steadyhook_sim.plant import STEP_S
from steadyhook_sim.plant.deck_states import deck_states
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.baselines.pd import Pd
from steadyhook_tools.simulation import simulate

PLANT = "plant.kind=ideal"
SEED, HORIZONS = 100, 24
PD_BOUNDS = {"position": (0.3, 8), "velocity": (-1, 6), "sway": (-5, 10), "sway_rate": (-2, 6)}  # Rates per horizon.
CORNERS = tuple(itertools.product((0.8, 1.25), (0.6, 1.3)))  # The lags and the height, as shares of the usual.
LEAST_DECAY = 0.1  # Per horizon. The least error is at the edge of stability, where a long run diverges.
WEIGHTS = ("position", "velocity", "payload_swing", "command_change")
SIMULATED_RUNS = 30
SEAS = 3
PD, NO_FORECAST = "control.kind=pd", "control.forecast=false"
# The scenarios have three drives and no hook block, so nothing moves these states or damps them.
UNUSED = np.r_[State.joints.stop - 1, State.joint_rates.stop - 1, State.pennant, State.pennant_rates]
RUNAWAY_M, UNSTABLE_M = 100, 1000  # What gains count as when the payload flies off, and when a mode is undamped.


def hover_point(config):
    return np.add(config.receptacle.position_m, (0, 0, config.task.hover_height_m))


def hovering(scenario):
    return ["task.kind=hover", f"task.start_m={hover_point(load_scenario(scenario)[1]).tolist()}"]


def modelled_pd(scenario):
    """PD's hover error on the controller's own model, as a function of gains that damp every mode at `CORNERS`.

    It is the worst of several whole runs: stiff gains are stable until a large wave meets the rate limits.
    """
    world, config = load_scenario(scenario)
    horizon_s, every = config.control.horizon_s, round(config.control.interval_s / STEP_S)
    seas = [_decks(world, SEED + index, every) for index in range(1 if world.deck.kind == "sine" else SEAS)]
    corners = [_hanging(config, hover_point(config) * (1, 1, height)) for _, height in CORNERS]
    for belief, (lags, _) in zip(corners, CORNERS, strict=True):
        belief.model[Model.lags] *= lags

    def error_m(point):
        gains = config.control.pd.model_copy(update=dict(zip(PD_BOUNDS, point * _pd_units(config), strict=True)))
        controller = Pd(config.model_copy(update={"control": config.control.model_copy(update={"pd": gains})}))
        slowest = min(_decay(controller, belief, every * STEP_S) for belief in corners) * horizon_s
        if slowest < LEAST_DECAY:
            return UNSTABLE_M + LEAST_DECAY - slowest
        worst_m = 0.0
        for decks in seas:
            worst_m = max(worst_m, _fly(controller, _hanging(config, hover_point(config)), decks, every * STEP_S))
            if worst_m > RUNAWAY_M - 1:
                break
        return worst_m

    return error_m


def _hanging(config, point_m):
    """With a boom too heavy and stiff to bend, and no play, as on the ideal plant."""
    belief = Belief.hanging(config, point_m)
    belief.model[Model.log_play], belief.model[Model.log_boom_mass] = -30, 10
    belief.model[Model.log_modes] = np.log(stiffest_boom_radps(config))
    return belief


def _decks(world, seed, every):
    states = deck_states(make_motion(world.deck, world.duration_s, np.random.default_rng(seed)))
    sampled = itertools.islice(states, 0, round(world.duration_s / STEP_S), every)
    return [[*d.specific_force_mps2, *d.angular_rate_radps, *d.angular_acceleration_radps2] for d in sampled]


def search_pd(error_m):
    usual = [getattr(PdGains(), key) for key in PD_BOUNDS]
    return differential_evolution(
        error_m, list(PD_BOUNDS.values()), popsize=10, maxiter=20, seed=0, x0=usual, polish=False
    ).x


def tune_pd(scenario):
    """A global search on the model, and from its best a local one in the simulator, among gains that model well."""
    modelled_m, units = modelled_pd(scenario), _pd_units(load_scenario(scenario)[1])
    start, keys = search_pd(modelled_m), [f"control.pd.{key}" for key in PD_BOUNDS]
    allowed_m = 1.5 * modelled_m(start)

    def gains(point):
        moved = start * np.exp(-0.2 * point)
        return moved * units if modelled_m(moved) < allowed_m else None

    return _refine(scenario, PD, keys, gains)


def _pd_units(config):
    return np.array((1 / config.control.horizon_s, 1) * 2)


def tune_mpc(scenario):
    """The paper's weights without a forecast. The barrier is idle in a hover, so nominal and robust share them."""
    usual = np.array([getattr(load_scenario(scenario)[1].control.weights, key) for key in WEIGHTS])
    keys = [f"control.weights.{key}" for key in WEIGHTS]
    grid = [np.array((*pair, 0, 0)) for pair in itertools.product((-4, -2, 0, 1), (-2, 0, 1, 2))]
    grid += [np.array((position, -2, swing, 0)) for position in (-4, -2) for swing in (1, 2, 3)]
    return _refine(scenario, NO_FORECAST, keys, lambda point: usual * np.exp(2 * point), grid)


def better(scenario, controller, candidates):
    """The settings that hover best over several whole runs."""

    def error_m(settings):
        settings = [controller, PLANT, *hovering(scenario), *settings]
        runs = [simulate(scenario, SEED + index, settings) for index in range(SEAS)]
        return np.mean([run.error_rms_m + run.unsafe for run in runs])

    return min(candidates, key=error_m)


def _closed_loop(controller, belief, step_s):
    goal_m = belief.bottom_m

    def advance(state, deck):
        now = replace(belief, state=state)
        steps = now.steps(controller.law(now, goal_m, 0 * goal_m)[None], step_s, np.array([deck]))
        return belief.library.roll_out(state, steps)[1], (now.bottom_m - goal_m)[:2]

    return advance


def _decay(controller, belief, step_s):
    """Of the closed loop's slowest mode, in 1/s."""
    advance, nudges = _closed_loop(controller, belief, step_s), 1e-6 * np.eye(State.size)
    transition = [(advance(belief.state + nudge, still_deck())[0] - belief.state) / 1e-6 for nudge in nudges]
    used = np.delete(np.arange(State.size), UNUSED)
    return -np.log(np.abs(np.linalg.eigvals(np.array(transition)[np.ix_(used, used)])).max()) / step_s


def _fly(controller, belief, decks, step_s):
    advance, state, squares = _closed_loop(controller, belief, step_s), belief.state, []
    for deck in decks:
        if not np.abs(state[State.wire]).sum() < 1.2:
            return RUNAWAY_M - len(squares) / len(decks)
        state, miss_m = advance(state, deck)
        squares.append(miss_m @ miss_m)
    return np.sqrt(np.mean(squares[len(squares) // 8 :]))


def _refine(scenario, controller, keys, values_at, starts=()):
    """Nelder–Mead in the simulator from the best of `starts`, or from 0. A strike counts as a metre of error."""
    fixed = [controller, *hovering(scenario), f"duration_s={HORIZONS * load_scenario(scenario)[1].control.horizon_s}"]

    def settings(point):
        return [f"{key}={float(f'{value:.3g}')}" for key, value in zip(keys, values_at(point), strict=True)]

    def error_m(point):
        if values_at(point) is None:
            return np.inf
        run = simulate(scenario, SEED, [*fixed, PLANT, *settings(point)])
        return run.error_rms_m + run.unsafe

    simplex = np.vstack((np.zeros(len(keys)), np.eye(len(keys)))) + min(starts, key=error_m, default=0)
    limits = {"initial_simplex": simplex, "maxfev": SIMULATED_RUNS}
    best = minimize(error_m, simplex[0], method="Nelder-Mead", options=limits)
    print(f"{scenario}: {1000 * best.fun:.1f} mm with {' '.join(settings(best.x))}", flush=True)
    return settings(best.x)
