import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook.safety_function import Surface, safety_function
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.allowed import hoisting_mps2
from steadyhook_gnc.control.plan import Course
from steadyhook_gnc.guard.travel import Travel
from steadyhook_gnc.layout import Points, State
from steadyhook_gnc.mpc import Mpc
from steadyhook_gnc.native import build
from steadyhook_gnc.native.library import Library, load
from steadyhook_sim.scenario import load_scenario

LIP = np.array(Config().receptacle.position_m)
OVER_RIM, HOVER = LIP + np.array((0.075, 0, 0.1)), LIP + np.array((0, 0, 0.15))


def at(point):
    return lambda times: np.tile(point, (len(times), 1))


SIGMAS = Config().control.margin_sigmas


def fly(mpc, belief, goal, seconds):
    plans = []
    for _ in range(round(seconds / mpc.interval_s)):
        plans.append(mpc.track(belief, at(goal)))
        belief = belief.after(plans[-1].command, mpc.interval_s)
    return belief, plans


def unsure(belief, sigma_m):
    """With errors of up to three times `sigma_m` allowed for."""
    return replace(belief, target=replace(belief.target, covariance=(3 / SIGMAS * sigma_m) ** 2 * np.eye(3)))


def test_the_example_tracks_its_circle(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/track_circle.py"))
    assert float(capsys.readouterr().out.split()[0]) < 3


@pytest.mark.parametrize("surface", ["funnel", "paper"])
def test_starts_cold_at_rest_on_the_targets_axis(surface):
    config = Config(control={"surface": surface})
    plan = Mpc(config).track(Belief.hanging(config, HOVER), at(HOVER))
    assert plan.solved and plan.safe and np.abs(plan.commands).max() < 1e-3


def test_finds_its_way_out_when_it_starts_inside_the_unsafe_set():
    start = LIP + np.array((0.1, 0, -0.03))
    _, plans = fly(Mpc(Config()), Belief.hanging(Config(), start), start, 1.5)
    assert plans[0].barrier_m[0] < -0.03 and not plans[0].safe
    assert plans[1].command[2] == pytest.approx(-2 / 30 * hoisting_mps2(Config()), rel=0.05)
    assert plans[6].barrier_m[0] > 0
    assert plans[-1].barrier_m[0] > -1e-3 and all(plan.solved for plan in plans)


@pytest.mark.parametrize(("barrier", "stand_off_m"), [("robust", 0.03), ("nominal", 0.0)])
def test_pushed_at_the_rim_it_stands_off_by_its_uncertainty_and_no_further(barrier, stand_off_m):
    config = Config(control={"barrier": barrier})
    start = OVER_RIM + np.array((0.06, 0, 0))
    _, plans = fly(Mpc(config), unsure(Belief.hanging(config, start), 0.01), start - np.array((0, 0, 0.15)), 2)
    heights = [plan.barrier_m[0] for plan in plans]
    assert min(heights) > stand_off_m - 0.002 and heights[-1] < stand_off_m + 0.003


def test_the_margin_covers_nearly_every_error_within_its_ellipsoid():
    config, random = Config(), np.random.default_rng(0)
    for offset in random.uniform((-0.06, -0.06, -0.01), (0.06, 0.06, 0.08), (20, 3)):
        plan = Mpc(config).track(unsure(Belief.hanging(config, LIP + offset), 0.004), at(LIP + offset))
        errors = random.normal(size=(3, 2000))
        errors *= 0.012 / np.linalg.norm(errors, axis=0)
        worst = safety_function("funnel", Surface.of(config), offset[:, None] + errors, (0, 0, 1)).min()
        assert plan.barrier_m[0] - plan.margin_m[0] == pytest.approx(worst, abs=0.002)


@pytest.mark.parametrize("surface", ["funnel", "paper"])
def test_in_the_cone_the_margin_covers_the_errors_that_the_wall_allows_and_no_more(surface):
    config, random = Config(control={"surface": surface}), np.random.default_rng(0)
    for depth in random.uniform(0.04, 0.1, 12):
        offset = np.array((0.9 * np.interp(depth, (0, 0.1), (0.055, 0.005)), 0, -depth))
        plan = Mpc(config).track(unsure(Belief.hanging(config, LIP + offset), 0.007), at(LIP + offset))
        errors = random.normal(size=(3, 4000))
        places = offset[:, None] + errors * 0.021 * random.random(4000) ** (1 / 3) / np.linalg.norm(errors, axis=0)
        inside = np.hypot(*places[:2]) <= np.interp(-places[2], (0, 0.1), (0.055, 0.005))
        values = safety_function(surface, Surface.of(config), places, (0, 0, 1))
        promised = plan.barrier_m[0] - plan.margin_m[0]
        assert promised <= values[inside].min() + 0.001
        assert surface == "paper" or promised > values.min() + 0.005


@pytest.mark.parametrize("depth", [0.01, 0.013, 0.016, 0.02, 0.03])
@pytest.mark.parametrize("radius", [0.0, 0.025, 0.038])
def test_just_below_the_lip_the_margin_still_covers_every_error_that_is_possible(depth, radius):
    config, offset = Config(), np.array((radius, 0, -depth))
    plan = Mpc(config).track(unsure(Belief.hanging(config, LIP + offset), 0.004), at(LIP + offset))
    errors = np.random.default_rng(0).normal(size=(3, 4000))
    places = offset[:, None] + 0.012 * errors / np.linalg.norm(errors, axis=0)
    possible = (places[2] > 0) | (np.hypot(*places[:2]) <= np.interp(-places[2], (0, 0.1), (0.055, 0.005)))
    worst = safety_function("funnel", Surface.of(config), places[:, possible], (0, 0, 1)).min()
    assert plan.barrier_m[0] - plan.margin_m[0] <= worst + 0.002


def test_beside_the_receptacle_its_wall_takes_nothing_off_the_margin():
    beside = LIP + np.array((0, 0.3, -0.08))
    plan = Mpc(Config()).track(unsure(Belief.hanging(Config(), beside), 0.015), at(beside))
    assert plan.margin_m[0] == pytest.approx(0.045, abs=0.002)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("side", [-1, 1])
def test_each_of_the_six_box_faces_holds(axis, side):
    start, mpc = np.array((1.4, 0.9, 0.7)), Mpc(Config())
    belief, stages = Belief.hanging(Config(), start), np.ones((len(mpc.stage_times_s), 1))
    course = Course(
        stages * (start + side * 0.2 * np.eye(3)[axis]), 0 * stages * start, stages * start - 0.1, stages * start + 0.1
    )
    reach = []
    for _ in range(60):
        belief = belief.after(mpc.solve(belief, course).command, mpc.interval_s)
        reach.append(side * (belief.bottom_m - start)[axis])
    assert 0.095 < max(reach) < (0.103 if axis == 2 else 0.108)  # The sides give, or the boom would pump a swing.


def test_a_far_reference_breaks_no_rate_or_travel_limit():
    config = Config()
    end, plans = fly(Mpc(config), Belief.hanging(config, (1.5, 1.05, 1.1)), (1.5, 1.05, 2.0), 3)
    assert all(plan.solved for plan in plans) and np.abs(end.state[State.swing]).max() < 0.05
    assert all((np.abs(plan.commands) <= config.crane.rate_limits).all() for plan in plans)
    tethers = [np.linalg.norm(plan.points[0, Points.tip] - plan.points[0, Points.top]) for plan in plans]
    assert min(tethers) == pytest.approx(config.crane.tether_min_m, abs=0.01)


def test_a_plan_slows_the_hoist_before_the_guard_would():
    config = Config()
    mpc, belief, guarded = Mpc(config), Belief.hanging(config, (1.5, 1.05, 0.7)), Travel(config, -1)
    for _ in range(90):
        command = mpc.track(belief, at((1.5, 1.05, 2.0))).command
        guarded.read(belief.tether_m, belief.joint_rates[-1], 0.0)
        assert guarded.allowed(command[-1]) == pytest.approx(command[-1], abs=0.02)
        belief = belief.after(command, mpc.interval_s)
    assert belief.tether_m < config.crane.tether_min_m + 0.03


def test_a_failed_solve_coasts_then_hoists_and_afterwards_matches_a_new_solver():
    mpc, nowhere = Mpc(Config()), np.full(3, np.nan)
    belief, good = fly(mpc, Belief.hanging(Config(), HOVER), LIP, 0.6)
    belief, failed = fly(mpc, belief, nowhere, 0.2)
    assert not any(plan.solved for plan in failed)
    assert failed[0].command == pytest.approx(good[-1].commands[1], abs=1e-6)
    assert list(failed[-1].command) == [0, 0, -0.5]
    again = mpc.track(belief, at(HOVER))
    # It still remembers the commands that it sent, so that the next follow on smoothly.
    assert again.solved and again.commands == pytest.approx(Mpc(Config()).track(belief, at(HOVER)).commands, abs=0.01)


def test_two_different_cranes_in_one_process():
    large = Config(
        crane={"boom_length_m": 4.0, "tether_max_m": 4.0, "slew_lag_s": 0.15},
        payload={"length_m": 1.0},
        control={"horizon_s": 1.5},
    )
    cranes = [(Mpc(config), Belief.hanging(config, (1.8, 0.8, 0.7))) for config in (Config(), large)]
    ends = [fly(mpc, belief, (1.7, 0.9, 0.8), 8)[0] for mpc, belief in cranes]
    for end in ends:
        assert end.bottom_m == pytest.approx((1.7, 0.9, 0.8), abs=0.003)
    assert ends[1].tether_m > ends[0].tether_m + 1


@pytest.mark.long
def test_two_processes_build_one_cache_at_once_and_it_loads_beside_another(tmp_path, monkeypatch):
    Mpc(Config())
    monkeypatch.setenv("STEADYHOOK_CACHE", str(tmp_path))
    command = [
        sys.executable,
        "-c",
        "import steadyhook.config as c, steadyhook_gnc.native.library as n; n.load(c.Config())",
    ]
    builders = [
        subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in range(2)
    ]
    outputs = [builder.communicate() for builder in builders]
    assert [builder.returncode for builder in builders] == [0, 0]
    assert sum(b"Compiling" in errors for _, errors in outputs) == 1 and not any(out for out, _ in outputs)
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".lock", ".so"]
    fresh = Library(Machine.of(Config().crane).chain)
    for intervals, library in ((20, fresh), (30, load(Config()))):
        config = Config(control={"intervals": intervals})
        plan = Mpc(config).track(replace(Belief.hanging(config, HOVER), library=library), at(OVER_RIM))
        assert plan.solved and len(plan.commands) == intervals


def test_a_missing_compiler_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("STEADYHOOK_CACHE", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    with pytest.raises(InputError, match="a C compiler is needed"):
        build.library_path(Machine.of(Config().crane).chain)


def test_a_large_cranes_drive_keeps_its_acceleration_limit_though_an_interval_spans_several_cycles():
    config = load_scenario("offshore", ["crane.hoist_accel_mps2=0.5"])[1]
    mpc, belief, cycle_s = Mpc(config), Belief.hanging(config, (18.5, 5, 6)), 1 / config.control.rate_hz
    speeds_mps = []
    for _ in range(45):
        belief = belief.after(mpc.track(belief, at((18.5, 5, 10))).command, cycle_s)
        speeds_mps.append(belief.state[State.joint_rates][2])
    assert np.abs(np.diff(speeds_mps[5:])).max() / cycle_s == pytest.approx(0.5, rel=0.05)
