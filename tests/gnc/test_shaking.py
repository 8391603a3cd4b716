"""Machines that a simpler model would shake. `benchmarks/shaking.py` has the same over many seeds."""

from pathlib import Path

import pytest

from gnc.closed_loop import BRIEF, NEAR, alarms, run
from pushed_loads import draw_machine, push
from steadyhook_tools.simulation import simulate

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize("seed", range(3))
def test_a_pushed_load_comes_to_rest_and_the_drives_with_it(seed):
    rest = push(seed)
    assert rest.reached, (draw_machine(seed).summary, rest.result.outcome, rest.load, rest.drives)


def test_a_soft_boom_is_not_shaken_in_a_hover():
    result, topics = run(str(CASES / "soft-boom.toml"), NEAR, "duration_s=28")
    assert (result.outcome, alarms(topics)) == ("hovered", set()) and result.shake <= 0.05


def test_a_pause_in_the_descent_does_not_snatch_at_the_wire():
    result, _ = run(str(CASES / "pause.toml"), NEAR, BRIEF, "duration_s=30")
    assert result.upset_s is not None and result.outcome == "inserted" and result.peak_tension_ratio < 2


@pytest.mark.long
def test_a_box_on_a_hook_block_is_landed_without_shaking():
    result = simulate(str(CASES / "hook-block.toml"), 1, [BRIEF])
    assert result.outcome == "landed" and result.peak_tension_ratio <= 1.3 and result.shake <= 0.08
