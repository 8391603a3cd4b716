"""A larger or smaller machine, from its configuration alone."""

from pathlib import Path

import numpy as np
import pytest

from steadyhook.config import Config, load_config
from steadyhook.config.files import to_toml
from steadyhook.errors import InputError
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.mpc import Mpc
from steadyhook_sim.judge import Thresholds
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

TABLETOP = Path(__file__).parents[1] / "cases" / "tabletop-crane.toml"


def similar(scale, **more):
    """The reference crane, with only its hardware scaled by Froude's law."""
    reference = Config()
    powers = {"_m": 1, "_degps": -0.5, "_mps": 0.5, "_per_s": -0.5, "_lag_s": 0.5, "_kg": 3}
    tables = {
        name: {
            key: (np.array(value) * scale**power).tolist()
            for key, value in getattr(reference, name)
            for suffix, power in powers.items()
            if key.endswith(suffix) and value is not None
        }
        for name in ("crane", "payload", "receptacle")
    }
    return Config(**tables, **more)


def test_a_crane_four_times_the_size_makes_the_same_plans_twice_as_slowly():
    paths = []
    for scale in (1, 4):
        config = similar(scale, control={"rate_hz": 30 / scale**0.5})  # One cycle to an interval.
        mpc, belief = Mpc(config), Belief.hanging(config, scale * np.array((1.75, 0.05, 0.55)))
        goal_m, path = scale * np.array((1.9, 0.05, 0.4)), []  # Into the rim, so that the barrier has its say.
        for _ in range(45):
            plan = mpc.track(belief, lambda times, goal_m=goal_m: np.tile(goal_m, (len(times), 1)))
            belief = belief.after(plan.command, mpc.interval_s)
            path.append((belief.time_s / scale**0.5, *belief.bottom_m / scale))
        paths.append(np.array(path))
    # The solver's tolerance is absolute, and the margin's memory counts cycles.
    assert paths[1] == pytest.approx(paths[0], abs=2e-3) and paths[0][-1, 3] > 0.41


@pytest.mark.parametrize("scale", [0.3, 1.9, 9])
def test_the_defaults_and_the_judge_follow_the_machine_smoothly_both_ways(scale):
    config, pace = similar(scale), scale**0.5
    scaled = Thresholds(*np.array(Thresholds()) * (pace, pace, pace, pace, scale, scale))
    assert np.array(Thresholds.of(config)) == pytest.approx(np.array(scaled._replace(gentle_mps=min(0.2 * pace, 0.5))))
    assert config.planner.clearance_m == pytest.approx(0.08 * scale)
    assert config.workspace.cell_m == pytest.approx(0.04 * scale)
    assert config.sensors.boom_imu_position_m == pytest.approx(scale * np.array((1.22, 0, 0.05)))
    assert config.control.horizon_s == pytest.approx(pace)
    assert config.control.rate_hz == pytest.approx(30 / min(pace, 1))


def test_one_unusual_part_does_not_change_the_scale():
    long_boom = Config(crane={"boom_length_m": 5.0, "tether_max_m": 6.0})
    assert Thresholds.of(long_boom) == Thresholds() and long_boom.control == Config().control


def test_a_released_file_keeps_its_receptacle_and_stays_within_its_hoist():
    config = Config(
        crane={"boom_length_m": 4.5, "pivot_height_m": 0.5},
        payload={"length_m": 1.1},
        receptacle={"position_m": (4.0, 0.0, 1.0), "cone_diameter_m": 0.28},
    )
    assert config.scale == pytest.approx(1.84, abs=0.01)
    assert (config.receptacle.cone_depth_m, config.receptacle.seat_depth_m) == (0.1, 0.12)
    assert config.task.hover_height_m == 0.15  # There is 0.21 m of hoist above the lip.
    assert Thresholds.of(config).inserted_depth_m == 0.05


@pytest.mark.parametrize("settings", [[], ["task.start_m=[0.5,0.35,0.25]", "receptacle.seat_depth_m=0.07"]])
def test_a_tabletop_crane_inserts_with_no_key_but_its_own_and_the_seas_scale(settings):
    result = simulate("sea", 1, [f"config={TABLETOP}", "deck.scale=75", "duration_s=30", *settings])
    assert result.outcome == "inserted", result.reason


def test_the_default_start_follows_the_size_and_the_reach():
    travels = ([], ["crane.slew_max_deg=20"])
    starts = [load_scenario("paper", [f"config={TABLETOP}", *more])[0].task.start_m for more in travels]
    assert starts[0] == pytest.approx((0.5, 0.35, 0.7 / 3)) and starts[1][1] < 0


def test_a_seat_too_shallow_ever_to_count_is_refused_before_the_run():
    with pytest.raises(InputError, match=r"receptacle\.seat_depth_m.*never count as inserted"):
        simulate("paper", 0, ["receptacle.seat_depth_m=0.04"])


def test_a_stated_key_is_kept_and_a_printed_configuration_is_not_scaled_again(tmp_path):
    table = similar(4).model_dump(include={"crane", "payload", "receptacle"})
    config = Config(**table, control={"weights": {"position": 7.0}})
    assert (config.control.weights.position, config.control.horizon_s) == (7, 2)
    assert config.control.weights.velocity == Config().control.weights.velocity / 4
    (tmp_path / "crane.toml").write_text(to_toml(config))
    assert load_config(tmp_path / "crane.toml") == config
