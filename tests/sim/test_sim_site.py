"""Targets at any height: on a fixed platform, on a higher or lower vessel, on a plinth and in a hold."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from machines import overrides
from steadyhook.arrays import from_vector, to_joints, valid_header
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_sim.clearance import least_clearance_m
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import STEP_S
from steadyhook_sim.scenario import load_scenario
from steadyhook_sim.scenario.loading import open_scenario
from steadyhook_sim.scenario.review import review
from steadyhook_tools.run_files import whole_scenario

EXACT = ["imperfect=false", "plant.kind=ideal", "crane.tether_max_m=2.5"]
SITES = {"own deck": [], "platform": ["platform={}"], "vessel": ["other_vessel={}"]}


def run(settings, seconds, rates=(0, 0, 0), name="paper"):
    still = ["deck.kind=still"] * (name == "paper")
    loaded, truths = load_scenario(name, [*EXACT, *still, *settings]), []
    node = SimNode(*loaded, seed=1)
    for step in range(round(seconds / STEP_S)):
        setpoint = DriveSetpoint(header=valid_header(step * STEP_S), rate=to_joints(rates))
        outputs = node.step(step * STEP_S, [Envelope("drive_setpoint", setpoint)])
        truths += [message for topic, message in outputs if topic == "truth"]
    return node, truths, loaded


def area_at(height_m, start_m=None):
    start_m = start_m or [1.85, 0.0, height_m + 0.03]
    return ["task.kind=land", f"receptacle.position_m=[1.85, 0, {height_m}]", f"task.start_m={start_m}"]


@pytest.mark.parametrize("height_m", [0.4, -0.3])
@pytest.mark.parametrize("site", SITES)
def test_a_box_lands_on_its_area_at_any_height(site, height_m):
    node, truths, loaded = run([*SITES[site], *area_at(height_m), "judge.after_s=0"], 3, (0, 0, 0.08))
    assert (node.verdict.outcome, node.verdict.touchdown_mps) == ("landed", pytest.approx(0.08, abs=0.005))
    assert node.plant.bottom_m[2] == pytest.approx(height_m, abs=0.001)
    assert least_clearance_m(*loaded, truths) > 0.05


@pytest.mark.parametrize("lip_m", [0.9, -0.1])
@pytest.mark.parametrize("site", SITES)
def test_a_pipe_stands_on_the_surface_under_its_receptacle(site, lip_m):
    keys = [
        f"receptacle.position_m=[1.85,0,{lip_m}]",
        "receptacle.height_m=0.3",
        f"task.start_m=[1.85,0,{lip_m - 0.2}]",
    ]
    node, _, _ = run([*SITES[site], *keys], 0.8, (0, 0, 0.2))
    assert node.plant.bottom_m[2] == pytest.approx(lip_m - 0.3, abs=0.002)


def test_a_platform_and_its_tower_stay_put_in_the_world_while_the_ship_moves():
    tower = "platform.obstacles=[{min_m=[1.8,-0.9,0.5], max_m=[2.1,-0.6,3.5]}]"
    node, truths, _ = run([tower, *area_at(0.5, [1.2, 1.2, 0.7]), "deck.wave_deg=90"], 2, name="sea")
    assert np.ptp([from_vector(truth.target_m) for truth in truths], axis=0)[2] > 0.05
    for truth in truths[::5]:  # The boxes are renewed this often.
        to_world, deck_m = (
            Rotation.from_euler("xyz", from_vector(truth.deck_rpy_rad)),
            from_vector(truth.deck_position_m),
        )
        assert to_world.apply(from_vector(truth.target_m)) + deck_m == pytest.approx((1.85, 0, 0.5), abs=1e-9)
        low, high = np.array([(from_vector(box.min_m), from_vector(box.max_m)) for box in truth.structure]).swapaxes(
            0, 1
        )
        points = to_world.inv().apply(np.linspace((1.8, -0.9, 0.5), (2.1, -0.6, 3.5), 30) - deck_m)[:, None]
        assert ((low - 1e-9 <= points) & (points <= high + 1e-9)).all(axis=2).any(axis=1).all()
        assert (high - low)[-1, 0] < 0.3 + 0.07
    assert node.verdict.strikes == 0 and not node.verdict.HasField("hulls_met_s")


def tower(x_m, low_m):
    return f'platform.obstacles=[{{name="the tower", min_m=[{x_m},0.1,{low_m}], max_m=[{x_m + 0.2},0.2,1.8]}}]'


@pytest.mark.parametrize(
    ("settings", "rates", "words"),
    [
        (area_at(0.6, [1.85, 0.68, 0.5]), (-0.1, 0, 0), "the payload hit the platform"),
        ([*area_at(0.9, [1.42, 0.65, 0.2]), "platform.thickness_m=0.01"], (-0.15, 0, 0), "hit a leg of the platform"),
        ([*area_at(0.9, [1.85, 0.68, 0.1]), "platform.legs=false"], (-0.2, 0, 0), "the tether hit the platform"),
        ([*area_at(0.2, [1.85, -0.1, 0.3]), tower(1.7, 1.3)], (0.1, 0, 0), "the tether hit the tower"),
        ([*area_at(0.2, [1.85, -0.1, 0.3]), tower(1.0, 0.0)], (0.2, 0, 0), "the boom hit the tower"),
        (
            [*area_at(-0.8, [1.42, 0.0, -0.7]), "platform.deck_edge_m=1.15", "crane.tether_max_m=3"],
            (0, 0.1, 0),
            "hit the deck",
        ),
    ],
)
def test_the_platforms_edge_legs_and_tower_and_the_ships_own_side_can_be_struck(settings, rates, words):
    node, truths, loaded = run(["platform={}", *settings], 1.8, rates)
    assert words in node.verdict.reason
    assert least_clearance_m(*loaded, truths) < 0.003 < least_clearance_m(*loaded, truths[:2])


def test_a_ship_rolls_its_boom_into_a_tower_that_a_still_one_clears():
    settings = [*area_at(0.2, [1.85, 0, 0.8]), tower(1.0, 0.0)]
    assert not run(settings, 1)[0].verdict.strikes
    roll = ["deck.kind=sine", "deck.amplitude_m=0", "deck.roll={amplitude_deg=5, period_s=4, phase_deg=180}"]
    assert "the boom hit the tower" in run([*settings, *roll], 1)[0].verdict.reason


def heights(path, text, *settings):
    path.write_text(text)
    loaded = open_scenario(str(path), settings)
    path.write_text(whole_scenario(loaded.scenario, loaded.config))
    assert load_scenario(str(path)) == loaded[:2]
    target = loaded.config.receptacle
    return target.position_m[2], target.surface_m, any("pipe's lip" in each for each in review(loaded).warnings)


AT = "receptacle.position_m = [1.85, 0, 0.6]\n"


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        (AT, [], (0.6, 0, False)),
        (AT + "[other_vessel]", [], (0.6, 0, False)),
        (AT + "[platform]", [], (0.6, 0.15, False)),
        (AT + "task.kind = 'land'", [], (0.6, 0.6, False)),
        (AT + "payload.size_m = [0.3, 0.2, 0.2]\n[platform]", [], (0.6, 0.6, False)),
        (AT, ["task.kind=land"], (0, 0, True)),
        (AT + "[platform]", ["task.kind=land"], (0.15, 0.15, True)),
        (AT + "receptacle.cone_diameter_m = 0.2\ntask.kind = 'land'", [], (0, 0, True)),
        (
            "receptacle.cone_diameter_m = 0.2",
            ["task.kind=land", "receptacle.position_m=[1.85,0,0.3]"],
            (0.3, 0.3, False),
        ),
        ("crane.tether_max_m = 2.5\nreceptacle.position_m = [1.85, 0, -0.1]\n[other_vessel]", [], (-0.1, -0.55, False)),
    ],
)
def test_a_stated_height_is_kept_unless_it_is_a_lips_and_then_the_run_says_so(tmp_path, text, settings, expected):
    assert heights(tmp_path / "job.toml", text, *settings) == pytest.approx(expected)


def test_a_configuration_keeps_an_areas_height():
    target = Config(payload={"size_m": [0.3, 0.2, 0.2]}, receptacle={"position_m": [1.85, 0, -0.2]}).receptacle
    assert (target.position_m[2], target.surface_m, target.lip_height_m) == (-0.2, -0.2, 0)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["platform={}", "other_vessel={}"], "only one of them"),
        (["platform.size_m=[0.1, 2]"], "platform.size_m: the target would overhang"),
        (["platform.size_m=[9, 9]"], "platform.deck_edge_m"),
        (["receptacle.height_m=0.1"], "height_m puts the lip 0.1 m above its surface"),
        (["platform={}", *area_at(0.6, [1.85, 0, 0.3])], "would be inside the platform"),
        (["platform.obstacles=[{min_m=[0,0,0], max_m=[1,1,1], name='<b'}]"], "name"),
    ],
)
def test_a_site_that_cannot_be_is_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        load_scenario("paper", settings)


@pytest.mark.parametrize("task", ["land", "lift_off"])
@pytest.mark.parametrize("name", ["knuckle-lift", "platform-lift"])
def test_the_bundled_lifts_start_soundly_and_need_no_warning(name, task):
    loaded = open_scenario(name, [f"task.kind={task}"], seed=2)
    node = SimNode(loaded.scenario, loaded.config, seed=2)
    node.step(0.5, [])
    assert not review(loaded).warnings and not node.verdict.outcome and loaded.config.receptacle.moves


@pytest.mark.parametrize("kind", ["luffing", "tower"])
def test_a_lift_off_starts_with_a_slack_wire_however_deep_the_trough(kind):
    """The deck may be 0.6 m down, and the wire of the tower crane reaches 0.3 m below its mean."""
    heave = ["deck.amplitude_m=0", "deck.heave={amplitude_m=0.3, period_s=3}", "other_vessel={}", "task.kind=lift_off"]
    loaded = load_scenario("paper", [*heave, *overrides(kind)])
    for seed in range(16):
        node = SimNode(*loaded, seed)
        assert node.plant.shortfall_m < 0
        node.step(0.1, [])
        assert (node.verdict.outcome, node.verdict.peak_tension_ratio) == ("", 0)
