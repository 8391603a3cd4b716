"""The tutorial, as a user would follow it: with a package of their own, outside the checkout."""

import csv
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from machines import overrides
from steadyhook.errors import InputError
from steadyhook_gnc.control.mpc import Mpc
from steadyhook_tools.campaign.plan import make_plan
from steadyhook_tools.gym import as_vector
from steadyhook_tools.simulation import simulate, simulate_processes

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/own-controller"
BRIEF = "duration_s=6.5"  # A second longer than the warm-up.
ENV = "steadyhook_tools.gym:Steadyhook-v0"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    shutil.copytree(EXAMPLE, folder / "source")
    install = ["install", "--no-index", "--no-deps", "--no-build-isolation", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, folder / "source"], check=True, capture_output=True)
    return folder / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    return site


class Constant:
    def __init__(self, *shares):
        self.shares, self.seen = np.array(shares), []

    def command(self, seen):
        self.seen.append(seen)
        return self.shares * seen.rate_limits


def test_the_tutorial_shows_the_examples_as_they_are():
    tutorial = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for name in ("my_crane.py", "try_it.py"):
        assert (EXAMPLE / name).read_text() in tutorial
    assert len((EXAMPLE / "my_crane.py").read_text().splitlines()) <= 25


def test_the_tutorials_controller_inserts_and_the_filter_leaves_it_alone(installed, capsys):
    runpy.run_path(str(EXAMPLE / "try_it.py"))
    printed = capsys.readouterr().out
    assert "inserted" in printed and float(re.search(r"changed ([\d.]+)%", printed)[1]) < 5


def test_a_campaign_compares_it_with_the_built_in_ones(installed, steadyhook, tmp_path):
    sweep = ("--sweep", "control.kind=mpc,pd,antisway", "--set", "duration_s=5.6")
    done = steadyhook("campaign", "sea", "--seeds", 1, *sweep, "--workers", 1, "--out", "out", "--json")
    assert [cell["crashed"] for cell in json.loads(done.output)["cells"]] == [0, 0, 0]
    with open(tmp_path / "out/runs.csv", encoding="utf-8-sig") as file:
        assert [row["control.kind"] for row in csv.DictReader(file) if row["filter_share"]] == ["antisway"]
    assert (tmp_path / "out/comparison.png").stat().st_size


def test_editing_a_controller_makes_its_runs_new_and_no_others(installed):
    def digests():
        return [cell.recipe.digest for cell in make_plan("sea", range(1), [], ["control.kind=pd,antisway"]).cells]

    before = digests()
    with open(installed / "my_crane.py", "a") as file:
        file.write("# Tuned.\n")
    assert [old == new for old, new in zip(before, digests(), strict=True)] == [True, False]


@pytest.mark.realtime
def test_it_runs_as_processes_with_the_forecaster_and_replays(installed, steadyhook, tmp_path):
    own = ["control.kind=antisway", "control.forecaster=autoregression", "control.deadline_s=5"]
    result = simulate_processes("sea", 1, [*own, BRIEF], log=tmp_path / "run.mcap")
    assert (result.strikes, result.own_failures) == (0, 0) and result.filter_share is not None
    assert steadyhook("replay", "run.mcap", "--node", "gnc", "--check").status == 0


def test_a_file_names_only_what_is_installed(installed, steadyhook):
    steadyhook("simulate", "sea", "--set", "control.kind=mcp").assert_refused("control.kind", "'pd', 'antisway'")
    steadyhook("simulate", "sea", "--set", "control.kind=my_crane:AntiSway").assert_refused("entry point")
    steadyhook("simulate", "sea", "--set", "control.forecaster=my_forecast").assert_refused("'autoregression'")
    steadyhook("simulate", "sea", "--set", "control.kind=object").assert_refused("passed in Python")
    with pytest.raises(InputError, match="not an object with the method `command`"):
        simulate("sea", controller=Constant)


@pytest.mark.parametrize("filtered", [True, False])
def test_a_flat_out_controller_strikes_only_without_the_filter(filtered):
    settings = ["duration_s=7.5", f"control.filter={json.dumps(filtered)}"]
    result = simulate("obstacles", 2, settings, controller=Constant(1, -1, 1))
    assert (result.strikes == 0) == filtered
    assert result.filter_share > 0.5 if filtered else result.filter_share is None


def test_a_controller_that_raises_gets_an_alarm_and_the_mpc_holds_the_load():
    class Failing:
        def command(self, seen):
            if seen.time_s > 5.6:
                raise KeyError("gain")
            return 0, 0, 0

    messages = []
    result = simulate("sea", 3, [BRIEF], observers=[messages.append], controller=Failing())
    state = [message for topic, message in messages if topic == "gnc_state"][-1]
    assert [alarm.code for alarm in state.alarms] == ["controller_failed"]
    assert state.mode == state.HOLD and state.predicted_bottom_m and not state.filtering.in_charge
    assert (result.outcome, result.own_failures) == ("held_off", 1) and "KeyError: 'gain'" in result.reason


@pytest.mark.long
def test_gymnasiums_checker_passes():
    with gymnasium.make(ENV, scenario="sea") as env:
        check_env(env.unwrapped, skip_render_check=True)


def test_an_episode_is_the_run_that_simulate_makes():
    controller, vectors, over = Constant(0.25, 0, -0.5), [], False
    result = simulate("sea", 4, ["duration_s=6"], controller=controller)
    with gymnasium.make(ENV, scenario="sea", settings=["duration_s=6"]) as env:
        vectors.append(env.reset(seed=4)[0])
        while not over:
            vector, _, terminated, over, info = env.step(controller.shares)
            vectors.append(vector)
    assert np.array_equal(vectors, [as_vector(seen) for seen in controller.seen if seen.in_charge])
    assert not terminated and info["result"]["min_barrier_m"] == result.min_barrier_m


@pytest.mark.parametrize(("kind", "names"), [("knuckle", "slew luff jib hoist"), ("gantry", "bridge trolley hoist")])
def test_the_spaces_and_the_observation_follow_the_cranes_drives(kind, names):
    with gymnasium.make(ENV, scenario="sea", settings=[*overrides(kind), "deck.hs_m=0.3"], filter=False) as env:
        space, count = env.observation_space, len(names.split())
        env.reset(seed=1)
        before = env.unwrapped.observation
        assert [drive.name for drive in before.drives] == names.split()
        assert (env.action_space.shape, space.shape) == ((count,), (94 + 3 * count,))
        for _ in range(15):
            vector, *_ = env.step(-0.2 * np.eye(count, dtype=np.float32)[-2])
        seen = env.unwrapped.observation
        with pytest.raises(ValueError, match=names.replace(" ", ", ")):
            env.step(np.zeros(7 - count))
    assert space.contains(vector) and np.abs((space.low, space.high)).max() < 40
    assert vector[:count] == pytest.approx(seen.joints)
    assert vector[3 * count :][:6] == pytest.approx([*seen.bottom_m, *seen.bottom_velocity_mps], abs=1e-6)
    assert seen.joint_rates / seen.rate_limits == pytest.approx(-0.2 * np.eye(count)[-2], abs=0.05)
    for wanted_mps in np.vstack((np.eye(3), -np.eye(3))):
        assert seen.jacobian @ seen.drive_speeds(wanted_mps) == pytest.approx(wanted_mps, abs=1e-9)
    if kind == "knuckle":  # The jib leaves the work to the others at its end, and when it is locked.
        jib, outwards_mps = seen.drives[2], seen.jacobian[:, 2]
        assert seen.drive_speeds(outwards_mps)[2] > 0.1
        for stuck in (jib._replace(high=seen.joints[2]), jib._replace(low=jib.high)):
            speeds = replace(seen, drives=(*seen.drives[:2], stuck, seen.drives[3])).drive_speeds(outwards_mps)
            assert speeds[2] == 0 and seen.jacobian @ speeds == pytest.approx(outwards_mps)


def test_every_action_is_flown_and_the_last_observation_is_new():
    """The operator holds for a while, and the time limit falls between two cycles."""
    orders = 'orders=[{kind="hold", at_s=0.8}, {kind="resume", at_s=1.3}]'
    with gymnasium.make(ENV, scenario="sea", settings=["duration_s=1.81", orders], filter=False) as env:
        steps, over = [env.reset(seed=1)[1] | {"cycles": 0}], False
        while not over:
            *_, over, info = env.step((0.02, 0, 0))
            assert info["in_charge"] and env.unwrapped.observation.in_charge
            steps.append(info)
    times_s, cycles = np.array([(info["time_s"], info["cycles"]) for info in steps]).T
    assert cycles[1:] == pytest.approx(np.diff(times_s) / env.unwrapped.dt, abs=0.3)
    assert cycles[1:].min() == 1 and cycles.max() > 10 and times_s[-1] > 1.81


def test_without_the_filter_the_mpc_is_solved_only_when_it_must_take_over(monkeypatch):
    class Failing:
        def command(self, seen):
            return (0, 0, 0) if seen.time_s < 1.5 else None

    solved_s, finish = [], Mpc.finish
    monkeypatch.setattr(Mpc, "finish", lambda *given: solved_s.append(given[1].time_s) or finish(*given))
    result = simulate("sea", 3, ["duration_s=2", "control.filter=false"], controller=Failing())
    assert result.own_failures == 1 and 1.5 <= solved_s[0] < 1.54


def test_a_strike_ends_an_episode():
    with gymnasium.make(ENV, scenario="obstacles", filter=False) as env:
        env.reset(seed=5)
        _, reward, _, _, info = next(step for _ in range(90) if (step := env.step((0, 0, 1)))[2])
    assert (reward, info["outcome"]) == (-10, "struck")


def test_gnc_drives_another_simulator(capsys):
    runpy.run_path(str(ROOT / "examples/own_plant.py"))
    assert float(capsys.readouterr().out.split()[0]) < 20


@pytest.mark.parametrize("command", ["simulate sea", "demo", "campaign sea --seeds 1", "stress --runs 1"])
def test_each_command_that_simulates_reads_the_cranes_file(command, steadyhook, tmp_path):
    (tmp_path / "my crane.toml").write_text("[crane]\nboom_length_m = -1.0\n")
    steadyhook(*command.split(), "--config", "my crane.toml").assert_refused("my crane.toml", "crane.boom_length_m")
    steadyhook(*command.split(), "--config", "absent.toml").assert_refused("--config", "absent.toml")
