"""Two hulls in one wave field: where they lie, how they move, and when they meet."""

import numpy as np
import pytest

from steadyhook.config.files import to_toml
from steadyhook.errors import InputError
from steadyhook_sim import afloat
from steadyhook_sim.deck import make_motion
from steadyhook_sim.deck.supply_vessel import supply_vessel_response
from steadyhook_sim.plant.deck_states import deck_states
from steadyhook_sim.plant.world import STEP_S
from steadyhook_sim.scenario import load_scenario
from steadyhook_sim.scenario.hulls import Hulls
from steadyhook_sim.scenario.loading import open_scenario
from steadyhook_sim.scenario.review import review
from steadyhook_sim.scenario.site import Berth

X, Y, Z, ROLL, PITCH, YAW = range(6)


@pytest.fixture
def poses(monkeypatch):
    """Of the crane's foot and of the receptacle's, from the motions that a run is given."""

    def sample(name, times_s, *settings, seed=0):
        made = []
        monkeypatch.setattr(afloat, "make_motion", lambda *args: made.append(make_motion(*args)) or made[-1])
        own, _ = afloat.decks(*load_scenario(name, settings), seed, times_s[-1])
        (other,) = (motion for motion in made if motion is not own)
        return own.sample(times_s).pose, other.sample(times_s).pose

    return sample


@pytest.mark.parametrize("name", ["ship-to-ship", "supply-lift"])
def test_like_hulls_abreast_move_as_one_in_long_crested_head_seas(poses, name):
    times_s, head = np.arange(0, 40, 0.1), ("deck.wave_deg=180", "deck.large_wave={at_s=9, height_m=8, wave_deg=180}")
    own, other = poses(name, times_s, *head)
    assert own[:, Z].std() > 0.01
    assert other == pytest.approx(own, abs=1e-9)
    own, other = poses(name, times_s, head[0], "deck.spreading_deg=30")
    assert np.std(other[:, Z] - own[:, Z]) > 0.2 * own[:, Z].std()


@pytest.mark.parametrize(("wave_deg", "seed"), [(120, 0), (120, 1), (255, 2)])
def test_the_relative_motion_is_that_of_a_frequency_domain_calculation(poses, wave_deg, seed):
    """The receptacle, seen from the crane's deck. It is 46.25 m to starboard, amidships on its own hull."""
    apart_m, heading, peak = 1.85 * 25, np.radians(wave_deg), 2 * np.pi / 9
    frequency = np.linspace(0.2, 4, 2000)
    spectrum = 5 / 16 * 2.5**2 * peak**4 / frequency**5 * np.exp(-1.25 * (peak / frequency) ** 4)  # γ is 1 here.
    surge, sway, heave, roll, _, yaw = supply_vessel_response(frequency, np.full(2000, heading)).T
    change = np.exp(-1j * frequency**2 / 9.81 * apart_m * np.sin(heading)) - 1
    transfer = np.array(
        (sway * change, surge * change + yaw * apart_m, heave * change - roll * apart_m, heave * change)
    )
    expected_m = np.sqrt(np.abs(transfer) ** 2 @ spectrum * (frequency[1] - frequency[0]))

    own, other = poses("ship-to-ship", np.arange(0, 2160, 0.4), f"deck.wave_deg={wave_deg}", seed=seed)  # Three hours.
    x, y, z = (other - own)[:, :3].T
    found_m = 25 * np.std((x, y - 1.85 * own[:, YAW], z + 1.85 * own[:, PITCH], z), axis=1)
    assert found_m == pytest.approx(expected_m, rel=0.03)


@pytest.mark.parametrize(("wave_deg", "way"), [(90, 1), (270, -1)])
def test_a_large_wave_takes_its_time_from_one_hull_to_the_other(poses, wave_deg, way):
    times_s, wave = np.arange(0, 20, 0.01), f"deck.large_wave={{at_s=8, height_m=9, wave_deg={wave_deg}}}"
    own, other = (pose[:, Z] for pose in poses("ship-to-ship", times_s, "deck.hs_m=0", wave))
    late_s = 5 * (np.average(times_s, weights=other**2) - np.average(times_s, weights=own**2))
    assert late_s == pytest.approx(way * 46.25 / (9.81 * 9 / (4 * np.pi)), rel=0.2)  # At the group velocity.
    assert other @ other == pytest.approx(own @ own, rel=0.1)


def test_vessels_that_turn_keep_their_places_beside_each_other():
    def seen_from_the_crane(turn_degps):
        settings = [f"deck.turn_degps={turn_degps}", "deck.crane_position_m=[-20,3,2]", "deck.bow_deg=70"]
        motion, other = afloat.decks(*load_scenario("ship-to-ship", settings), 1, 10)
        for state, _ in zip(deck_states(motion), range(round(3 / STEP_S) + 1), strict=False):
            other.advance(state)
        return state.pose[YAW], other.to_deck(np.eye(3))

    (steady_rad, steady_m), (turned_rad, turned_m) = seen_from_the_crane(0), seen_from_the_crane(2)
    assert np.degrees(turned_rad - steady_rad) == pytest.approx(-2 * 5 * 3)
    assert turned_m == pytest.approx(steady_m, abs=1e-9)


def test_hulls_that_would_overlap_are_moved_apart_and_the_decks_end_at_their_sides():
    loaded = open_scenario("supply-lift", ["other_vessel.receptacle_position_m=[0,0,0]"])
    deck, vessel = loaded.scenario.deck, loaded.scenario.other_vessel
    assert Hulls(deck, vessel, loaded.config.receptacle).place == pytest.approx((0, -19 - 1.85))
    assert Berth.of(loaded.config, vessel) == pytest.approx((0, 9.5, 9.5 + 1.85))
    assert (deck.crane_position_m, review(loaded).warnings) == ((0, 0, 0), ())


def test_a_stated_position_is_kept_where_there_is_room_and_a_change_is_reported():
    stated = ["deck.crane_position_m=[-15,-8,3]", "other_vessel.receptacle_position_m=[-5,-1,2]"]
    loaded = open_scenario("supply-lift", stated)
    deck, vessel = loaded.scenario.deck, loaded.scenario.other_vessel
    assert Hulls(deck, vessel, loaded.config.receptacle).place == pytest.approx((-10, -25.5))
    assert Berth.of(loaded.config, vessel) == pytest.approx((0, 1.5, 8))
    assert review(loaded).warnings == ()
    (warning,) = review(open_scenario("supply-lift", [*stated, "other_vessel.beam_m=40"])).warnings
    assert "other_vessel.receptacle_position_m: the run uses [-5.0, 4.85, 2.0]" in warning
    with pytest.raises(InputError, match=r"edge_share and gap_share add up to 1\.1"):
        load_scenario("supply-lift", ["other_vessel.gap_share=0.9"])


def test_on_any_heading_the_hulls_lie_clear_and_a_stored_berth_opens_unchanged(tmp_path):
    rng = np.random.default_rng(0)
    for bow_deg in range(0, 360, 15):
        crane, receptacle = rng.uniform(-1, 1, (2, 3)) * (35, 9, 0)
        keys = [f"deck.crane_position_m={crane.tolist()}", f"other_vessel.receptacle_position_m={receptacle.tolist()}"]
        scenario, config = load_scenario("ship-to-ship", [f"deck.bow_deg={bow_deg}", *keys])
        forward_m, port_m = Hulls(scenario.deck, scenario.other_vessel, config.receptacle).place
        assert abs(forward_m) > 80 or abs(port_m) > 19
        (tmp_path / "stored.toml").write_text(to_toml(scenario))
        assert load_scenario(str(tmp_path / "stored.toml"))[0] == scenario


def met_s(name, seconds, *settings):
    own, other = afloat.decks(*load_scenario(name, settings), 0, seconds)
    for _, state in zip(range(round(seconds / STEP_S)), deck_states(own), strict=False):
        other.advance(state)
    return other.hulls_met_s


def test_a_run_knows_when_the_hulls_meet(poses):
    wave = "deck.hs_m=0", "deck.large_wave={at_s=1, height_m=9, wave_deg=90}"
    times_s = np.arange(0, 20, STEP_S)
    own, other = poses("supply-lift", times_s, *wave)
    # In the cross-section, as x + iz. The crane is 9.5 m from its edge, and the receptacle 7.15 m from its own.
    own_tilt, other_tilt = np.exp(-1j * own[:, PITCH]), np.exp(-1j * other[:, PITCH])
    between_m = 18.5 + (other - own)[:, [X, Z]] @ (1, 1j) - 7.15 * other_tilt - 9.5 * own_tilt
    gap_m = (between_m / np.where(between_m.imag < 0, own_tilt, other_tilt)).real  # To the higher hull's side.
    closed_s = times_s[np.argmax(gap_m < 0)]
    assert closed_s > 1 and met_s("supply-lift", 20, *wave) == pytest.approx(closed_s, abs=0.02)
    assert met_s("ship-to-ship", 8, *wave) is None


def test_the_ends_of_hulls_that_yaw_meet_before_their_middles(poses):
    wave = "deck.hs_m=0", "deck.large_wave={at_s=1, height_m=6, wave_deg=150}"
    own, other = poses("supply-lift", np.arange(0, 20, 0.1), *wave)
    closes_m = np.max(own[:, X] - other[:, X])
    gap = f"other_vessel.gap_share={1.15 * closes_m / 18.5}"
    assert met_s("supply-lift", 20, *wave, gap) is not None
    assert met_s("supply-lift", 20, *wave, gap, "other_vessel.length_m=4") is None


def test_decks_on_motion_platforms_meet_at_their_edges():
    assert met_s("paper", 2, "other_vessel.gap_share=0.001", "deck.direction_deg=0") is not None
    assert met_s("paper", 2, "other_vessel.gap_share=0.001", "deck.direction_deg=90") is None
