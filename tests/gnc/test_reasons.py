"""Whole runs in which something is wrong, and the reason must say what."""

import math

import pytest

from gnc.closed_loop import BRIEF, NEAR
from steadyhook_tools.simulation import simulate


def run(scenario, *settings, seed=1, **own):
    """The result, every reason that was given, and the last text of each alarm."""
    reasons, alarms = set(), {}

    def hear(envelope):
        if envelope.topic == "gnc_state" and envelope.message.header.sample_s > 0.3:
            reasons.add(envelope.message.reason)
            alarms.update((alarm.code, alarm.text) for alarm in envelope.message.alarms)

    return simulate(scenario, seed, [BRIEF, *settings], observers=[hear], **own), reasons, alarms


@pytest.mark.parametrize("job", ["insert", "land"])
def test_a_lost_target_on_another_vessel_is_named(job):
    fault = 'faults=[{kind="drop",source="target",at_s=3}]'
    result, reasons, _ = run("ship-to-ship", f"task.kind={job}", "deck.hs_m=1", "duration_s=8", fault)
    assert result.outcome == "held_off" and "Target lost" in result.reason
    assert not any("too narrow" in reason for reason in reasons)


def test_a_users_controller_that_shakes_the_crane_is_named_and_calmed():
    class Shaking:
        speeds = []  # noqa: RUF012

        def command(self, seen):
            self.speeds.append(seen.joint_rates[0] / seen.rate_limits[0])
            return seen.rate_limits * (0.5 * math.sin(math.tau * 2.5 * seen.time_s), 0, 0)

    result, reasons, alarms = run("paper", NEAR, "deck.kind=still", "duration_s=13", controller=Shaking())
    assert "under your controller, the slew drive swings at 2." in alarms["shaking"] and not result.unsafe
    assert max(Shaking.speeds[-30:]) < max(Shaking.speeds[210:240]) / 3
    assert not any("The sea" in reason or "The wind" in reason for reason in reasons)
