"""A receptacle on another vessel, from sightings at 10 Hz that are 3 mm off and 67 ms late."""

import numpy as np
import pytest

from steadyhook.arrays import to_vector, valid_header
from steadyhook.config import Config
from steadyhook.msg.perception_pb2 import Pose
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.estimation.moving_target import MovingTargetFilter
from steadyhook_gnc.estimation.own_motion import WAYS
from steadyhook_gnc.estimation.screening import sighting
from steadyhook_gnc.estimation.sympathy import Sympathy
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

CONFIG = Config(receptacle={"moves": True})
REST_M, NOISE_M, LATE_S = np.array(CONFIG.receptacle.position_m), 0.003, 0.067


def sea(seed, band_hz=(0.4, 0.7)):
    """The lip against time: 30 mm RMS along each axis."""
    random = np.random.default_rng(seed)
    frequencies, phases = random.uniform(*band_hz, 50), random.uniform(0, 2 * np.pi, (3, 50))
    return lambda time_s: REST_M + 0.006 * np.sin(2 * np.pi * frequencies * time_s + phases).sum(axis=1)


def follow(lip_m, seconds, spoil=lambda time_s, seen_m: seen_m):
    """Each time, what the filter made of the target then, and its complaint."""
    tracker, random = MovingTargetFilter(CONFIG), np.random.default_rng(0)
    covariance = np.diag([NOISE_M**2] * 3 + [0.01**2] * 3).ravel().tolist()
    for time_s in np.arange(0, seconds, 0.1):
        now_s, seen_m = time_s + LATE_S, spoil(time_s, lip_m(time_s) + random.normal(0, NOISE_M, 3))
        if seen_m is not None:
            axis = to_vector((0, 0, 1))
            pose = Pose(header=valid_header(time_s), position_m=to_vector(seen_m), axis=axis, covariance=covariance)
            tracker.take(sighting(tracker.feed, pose, now_s))
        yield now_s, tracker.at(now_s), tracker.feed.problem(now_s)


@pytest.mark.parametrize("band_hz", [(0.4, 0.7), (0.2, 0.35), (0.7, 1.0)])
def test_knows_where_it_is_and_will_be_and_how_well(band_hz):
    lip_m = sea(1, band_hz)
    settled = [(now_s, target) for now_s, target, problem in follow(lip_m, 40) if now_s > 12 and not problem]
    errors = np.array([target.position_m - lip_m(now_s) for now_s, target in settled])
    sigmas = np.sqrt([target.covariance.diagonal() for _, target in settled])
    ahead = np.array([target.path_m[9] - lip_m(now_s + 0.3) for now_s, target in settled])
    assert len(settled) == 280 and errors.std() < 0.004 and ahead.std() < 0.009
    assert (np.abs(errors) < 3 * sigmas).mean() > 0.98 and (errors / sigmas).std() > 0.6


def test_knows_how_well_it_knows_the_speed():
    lip_m = sea(4)
    motions = [(now_s, target.motion) for now_s, target, _ in follow(lip_m, 40) if now_s > 12]
    errors = [motion.velocities_mps[0] - (lip_m(now_s + 1e-4) - lip_m(now_s)) / 1e-4 for now_s, motion in motions]
    assert 0.6 < np.std(errors / np.sqrt([motion.velocity_variances for _, motion in motions])) < 1.2


def test_a_jump_is_refused_for_as_long_as_it_lasts():
    lip_m = sea(2)
    rows = list(follow(lip_m, 24, lambda time_s, seen_m: seen_m + np.array((0, 0.1, 0)) * (15 < time_s < 20)))
    assert all("jumped" in problem for now_s, _, problem in rows if 16 < now_s < 20)
    now_s, target, problem = rows[-1]
    assert not problem and target.position_m == pytest.approx(lip_m(now_s), abs=0.012)


def test_unseen_it_grows_as_uncertain_as_its_motion_is_large():
    *_, (_, target, problem) = follow(sea(3), 30, lambda time_s, seen_m: seen_m if time_s < 22 else None)
    assert problem and target.position_m == pytest.approx(REST_M, abs=0.01)
    assert np.sqrt(target.covariance.diagonal()).min() > 0.02 and target.highest_m[2] > REST_M[2] + 0.05


def sympathy_after(coherent, seed):
    """The share of the other's motion that is left unexplained, later on. Both vessels are in one sea, or in two."""
    random, sympathy, times_s = np.random.default_rng(seed), Sympathy(1, 50), np.arange(0, 40, 0.1)
    radps, (ours, others) = random.uniform(2.2, 3.8, 60), np.exp(2j * np.pi * random.random((2, 60)))
    waves = np.exp(1j * np.outer(times_s, radps))
    lags = np.exp(-1j * np.outer(radps, 0.4 * np.arange(WAYS // 6)))
    ways = np.hstack([(waves @ (lags * (ours * radps**power)[:, None])).real for power in (0, 1, 2, 0, 1, 2)])
    theirs = (waves @ ((ours if coherent else others) * np.exp(0.1j * radps**2))).real[:, None]
    for end in range(50, 340):
        sympathy.learn(times_s[end - 50 : end], ways[end - 50 : end], theirs[end - 50 : end])
    return np.std((theirs - ways @ sympathy.ratios)[340:]) / np.std(theirs[340:])


@pytest.mark.parametrize("seed", range(3))
def test_what_goes_with_our_own_motion_is_learned_and_little_else(seed):
    assert sympathy_after(True, seed) < 0.05 and sympathy_after(False, seed) < 1.25


def forecast_errors_m(seed):
    """Without our IMU and with it. The crane is still and rigid, so that every error is the forecast's."""
    scenario, config = load_scenario("ship-to-ship", ["plant.boom_mode_hz=0", "plant.backlash_deg=0"], seed)
    sim, deck, lead = SimNode(scenario, config, seed), DeckMotion(config), 10
    trackers, truths_m, forecasts_m = (MovingTargetFilter(config), MovingTargetFilter(config, deck)), [], []
    for now_s in (np.arange(1, 720) * config.control.interval_s).tolist():
        outputs = sim.step(now_s, [])
        deck.update(now_s, [message for topic, message in outputs if topic == "imu_base"])
        deck.learn()
        for tracker in trackers:
            for topic, message in outputs:
                if topic == "target_pose" and (seen := sighting(tracker.feed, message, now_s)):
                    tracker.take(seen)
        if now_s > 14:
            truths_m.append(np.array(sim.plant.lip_m))
            forecasts_m.append([tracker.at(now_s).path_m[lead] for tracker in trackers])
    errors_m = np.array(forecasts_m[:-lead]) - np.array(truths_m[lead:])[:, None]
    return np.sqrt(np.square(errors_m).mean(axis=(0, 2)))


def test_our_own_imu_improves_the_forecast_of_another_vessel():
    alone_m, with_imu_m = np.mean([forecast_errors_m(seed) for seed in range(2)], axis=0)
    assert with_imu_m < 0.6 * alone_m
