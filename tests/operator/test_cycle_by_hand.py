"""The judge of a working cycle, with the orders that the station's manual gives."""

from sim.test_sim_cycle import RELEASE, SECOND, run


def test_the_empty_hook_need_not_be_moved_aside():
    later = {6: "lift_clear", 8: "fetch", 10: "hook_on", 12: "lift_clear", 15: "insert"}
    orders = [RELEASE, *(f'{{kind="{kind}", at_s={at_s}}}' for at_s, kind in later.items())]
    verdict, _ = run("duration_s=30", orders=[*orders, f'{{kind="choose_target", at_s=14, goal_m={list(SECOND)}}}'])
    assert verdict.outcome == "inserted", verdict.reason
