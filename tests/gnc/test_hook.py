"""The least-squares step from a hook velocity to drive speeds, on every kind of crane."""

from types import SimpleNamespace

import numpy as np
import pytest

from machines import KINDS, config_of
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_gnc.belief import DriveLimits
from steadyhook_gnc.control.hook import ANY_RISE, Hook, HookVelocity

HOME_M = (1.7, 0.4, 0.6)
CYCLE_S = 1 / 30


class Rig:
    """Drives with a lag and an acceleration limit, and nothing else."""

    def __init__(self, config, ramp_s=0.3, stalled=()):
        self.config, self.machine = config, Machine.of(config.crane)
        machine, rates = self.machine, self.machine.rates
        self.stalled = np.isin(machine.names, stalled)
        self.belief = SimpleNamespace(
            joints=machine.hanging_joints(HOME_M, config.payload.length_m),
            joint_rates=0 * rates,
            lags_s=machine.lags_s,
            command=0 * rates,
            stalled=tuple(self.stalled),
            drives=DriveLimits.configured(config)._replace(accelerations=rates / ramp_s),
        )

    @property
    def hook(self):
        return Hook(self.config, self.belief)

    @property
    def hook_m(self):
        return self.machine.tip_m(self.belief.joints) - (0, 0, self.belief.joints[-1])

    def run(self, asked, duration_s):
        """The hook's path from where it was. No command may pass a limit."""
        belief, (low, high), path_m = self.belief, self.machine.travel, [self.hook_m]
        most, step_s = belief.drives.accelerations, CYCLE_S / 5
        for _ in range(round(duration_s / CYCLE_S)):
            belief.command = command = self.hook.speeds(asked)
            assert (np.abs(command) <= self.machine.rates).all()
            for _ in range(5):
                change = np.clip((command - belief.joint_rates) / belief.lags_s, -most, most) * step_s
                belief.joint_rates = belief.joint_rates + change * ~self.stalled
                belief.joints = belief.joints + belief.joint_rates * step_s
            assert (low - 1e-3 < belief.joints).all() and (belief.joints < high + 1e-3).all()
            path_m.append(self.hook_m)
        return np.array(path_m) - path_m[0]


def velocity(*mps, **more):
    return HookVelocity(np.array(mps, float), **more)


@pytest.fixture(params=KINDS)
def config(request):
    return config_of(request.param)


def test_a_velocity_within_the_limits_is_met(config):
    rig = Rig(config)
    rig.run(velocity(-0.1, 0.15, 0.05), 1)
    assert rig.hook.velocity_mps == pytest.approx((-0.1, 0.15, 0.05), abs=0.004)


@pytest.mark.parametrize("way", [(3, 1), (-1, 0.5), (0.5, -3)])
def test_flat_out_and_into_the_ends_of_travel_the_height_is_kept(config, way):
    path_m = Rig(config).run(velocity(*way, 0), 4)
    covered_m = np.hypot(*path_m[-1, :2])
    assert covered_m > 0.3 and np.abs(path_m[:, 2]).max() < 0.02 + 0.015 * covered_m


def test_where_the_height_is_free_the_boom_outruns_the_hoist():
    kept_m, free_m = (Rig(Config()).run(velocity(-2, 0, 0, rise_mps=rise), 0.7)[-1] for rise in (None, ANY_RISE))
    assert free_m[0] < 1.2 * kept_m[0] < 0 and free_m[2] > 0.05 > abs(kept_m[2])


def test_the_boom_does_not_lift_for_a_hoist_that_is_flat_out_unless_it_is_asked_to():
    alone_m, helped_m = (Rig(Config()).run(velocity(0, 0, 0.8, boom_lifts=lifts), 0.6)[-1] for lifts in (False, True))
    assert not alone_m[:2].any() and helped_m[2] > 1.4 * alone_m[2] > 0


def test_a_stalled_hoist_is_still_asked_while_the_boom_lifts_in_its_place_or_else_keeps_the_height():
    rig = Rig(Config(), stalled=["hoist"])
    assert rig.run(velocity(0.17, 0.04, 0), 1)[-1] == pytest.approx(0, abs=1e-4)
    assert rig.run(velocity(0, 0, 0.2, boom_lifts=True), 1)[-1, 2] > 0.15 and rig.belief.command[-1] < -0.1


@pytest.mark.parametrize(("kind", "goes_round"), [("luffing", False), ("knuckle", True), ("telescopic", True)])
def test_a_spare_drive_takes_over_from_a_stalled_one_and_the_height_is_kept_either_way(kind, goes_round, monkeypatch):
    x, y, z = Rig(config_of(kind), stalled=["luff"]).run(velocity(0.085, 0.02, 0), 1)[-1]
    assert abs(z) < 0.005 and (np.hypot(x, y) > 0.05) == goes_round


@pytest.mark.parametrize(("speeds", "balking"), [((0.1, 0.1, 0.25), (0, 1, 0)), ((0.1, -0.1, -0.15), (0, 0, -1))])
def test_no_drive_lowers_the_load_while_another_balks_at_raising_it(speeds, balking):
    hook, balking = Rig(Config(), ramp_s=0.01).hook, np.array(balking)
    rows = np.array([speeds] * 2)
    changed = hook.unless_balking(rows, balking)[0]
    assert hook.jacobian[2] @ (changed * (balking == 0)) == pytest.approx(0, abs=1e-6)
    assert changed[0] == pytest.approx(0.1) and changed @ balking == speeds @ balking
    assert hook.unless_balking(rows, -balking) is rows and hook.unless_balking(rows, np.array((1, 0, 0))) is rows


def test_a_velocity_that_is_not_finite_stops_the_drives():
    assert not Rig(Config()).hook.speeds(velocity(np.nan, 0, 0.1)).any()
