"""The judge of a working cycle, with the orders that the station's manual gives."""

from sim.test_sim_cycle import RELEASE, SECOND, run
from steadyhook_operator.script import ScriptedOperator


def test_the_empty_hook_need_not_be_moved_aside():
    later = {6: "lift_clear", 8: "fetch", 10: "hook_on", 12: "lift_clear", 15: "insert"}
    orders = [RELEASE, *(f'{{kind="{kind}", at_s={at_s}}}' for at_s, kind in later.items())]
    verdict, _ = run("duration_s=30", orders=[*orders, f'{{kind="choose_target", at_s=14, goal_m={list(SECOND)}}}'])
    assert verdict.outcome == "inserted", verdict.reason


def test_a_person_has_no_time_limit_and_may_go_on_once_the_job_is_done(monkeypatch):
    def by_hand(script, now_s, inbox, step=ScriptedOperator.step):
        outputs = step(script, now_s, inbox)
        outputs[-1].message.by_hand = True
        return outputs

    job, orders = ("task.kind=insert", "duration_s=1"), ['{kind="lift_clear", phase="seated", at_s=2}']
    assert run(*job, orders=orders)[0].outcome == "timed_out"
    monkeypatch.setattr(ScriptedOperator, "step", by_hand)
    assert run(*job, orders=orders)[0].outcome == "inserted"
