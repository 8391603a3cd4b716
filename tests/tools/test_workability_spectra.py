"""Spectra are judged by the motion that they would cause at the crane."""

import numpy as np
import pytest

from steadyhook_sim.deck import Deck, make_motion
from steadyhook_sim.deck.sea import jonswap_shape
from steadyhook_tools.workability import StatedLimit, assess, read_campaign, read_waves
from steadyhook_tools.workability.crane_motion import Vessel, campaign_vessels

BANDS_HZ = np.arange(0.03, 0.405, 0.01)
COMMAND = "steadyhook simulate sea --seed 0 --set deck.gamma=3.3 --set deck.hs_m=2"


def jonswap(hs_m, tp_s):
    shape = jonswap_shape(BANDS_HZ * tp_s, 3.3)
    return shape / shape.sum() / 0.01 * hs_m**2 / 16


@pytest.fixture
def limits(tmp_path):
    rows = [f"{tp_s},{wave_deg},2,3" for tp_s in (4, 20) for wave_deg in (90, 180)]
    (tmp_path / "operability.csv").write_text("\n".join(["deck.tp_s,deck.wave_deg,limit_hs_m,failing_hs_m", *rows]))
    (tmp_path / "runs.csv").write_text(f"seed,command\n0,{COMMAND}")
    return read_campaign(tmp_path)


def test_a_swell_under_a_wind_sea_counts_and_a_chop_that_the_hull_ignores_does_not(limits, tmp_path):
    seas = jonswap(1.9, 5), jonswap(1.65, 5) + jonswap(0.9, 10), jonswap(1.5, 12.5) + jonswap(1.5, 3.5)
    rows = [f"2021 03 14 {hour} " + " ".join(f"{value:.5f}" for value in sea) for hour, sea in enumerate(seas)]
    (tmp_path / "waves.txt").write_text("\n".join(["YYYY MM DD hh " + " ".join(f"{f:.3f}" for f in BANDS_HZ), *rows]))
    waves = read_waves([tmp_path / "waves.txt"])
    assert waves.tp_s.tolist() == [5, 5, 12.5] and assess(waves, StatedLimit(2)).starts.tolist() == [True, True, False]
    for wave_deg in (180, None):
        found = assess(waves, limits, wave_deg=wave_deg)
        assert found.limit_m[0] == pytest.approx(2, rel=1e-3) and found.starts.tolist() == [True, False, True]
        assert "the crane's tip" in found.by_motion
    (tmp_path / "runs.csv").unlink()
    assert any("crane amidships" in text for text in assess(waves, limits).warnings)


def test_the_vessel_is_the_campaigns(limits, tmp_path):
    (tmp_path / "runs.csv").write_text(f"seed,command\n0,\"{COMMAND} --set 'deck.crane_position_m=[-30, 5, 2]'\"")
    (vessel,), _ = campaign_vessels(limits, [])
    assert vessel.deck.crane_position_m == (-30, 5, 2) and np.hypot(*vessel.tip_m[:2]) == pytest.approx(1.85)


@pytest.mark.parametrize(("wave_deg", "spreading_deg"), [(105, 0), (255, 0), (180, 30)])
def test_the_speed_of_the_tip_is_that_of_the_simulated_sea(wave_deg, spreading_deg):
    keys = {"wave_deg": wave_deg, "spreading_deg": spreading_deg, "crane_position_m": (-20, 4, 3), "bow_deg": 70}
    deck, tip_m = Deck(kind="sea", hs_m=1, tp_s=9, gamma=3.3, **keys), (18.0, 2.0, 20.0)
    rate = make_motion(deck, 2400, np.random.default_rng(0)).sample(np.arange(0, 2400, 1.0)).rate
    x, y, z = (rate[:, :3] + np.cross(rate[:, 3:], tip_m)).var(axis=0)
    expected = 0.01 * jonswap(1, 9) @ Vessel(deck, tip_m).gains(BANDS_HZ, wave_deg)
    assert np.sqrt([z, x + y]) == pytest.approx(np.sqrt(expected), rel=0.08)
