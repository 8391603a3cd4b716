"""The MRU's driver, over real sockets and pseudo-terminals, on a simulated clock."""

import math
import select
import socket
from contextlib import ExitStack, closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from steadyhook.config import Config
from steadyhook.deck_observer import DeckObserver
from steadyhook.errors import InputError
from steadyhook.lockstep import Lockstep
from steadyhook.mru.formats import KM_BINARY, Reading
from steadyhook.mru.stream import Stream
from steadyhook.msg.control_pb2 import GncState
from steadyhook_drivers.imu import ImuNode
from steadyhook_gnc.guard import GuardNode
from steadyhook_gnc.node import GncNode
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.deck import Deck
from steadyhook_sim.deck.logs import read_recording
from steadyhook_sim.emulators.mru import MruEmulator
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

FORMATS = ("km-binary", "em3000", "tss1", "psxn")


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def await_arrival(node):
    """The kernel passes bytes on in real time, and these tests do not run in it."""
    link = node._mru._link
    assert select.select([getattr(link, "_socket", None) or link._port], [], [], 30)[0]


def wave(time_s):
    return Reading(3 * math.sin(time_s), -2 * math.cos(time_s), math.sin(0.7 * time_s), (359.9 + time_s) % 360)


class Bench:
    def __init__(self, kind, **keys):
        keys = {"udp_port": None if "port" in keys else free_port(), "position_m": (1, 2, 3), "bow_deg": 0} | keys
        self.config = Config(devices={"mru": {"format": kind, **keys}})
        self.unit, self.node = MruEmulator(self.config.devices.mru), ImuNode(self.config)
        self.now_s, self.poses = 0.0, []
        self.step()

    def step(self, by_s=0.01):
        self.now_s += by_s
        poses = [pose for _, pose in self.node.step(self.now_s, [])]
        self.poses += poses
        return poses

    def send(self, *packets, by_s=0.01):
        for packet in packets:
            self.unit.send(self.now_s, packet)
        self.unit.serve(math.inf)
        await_arrival(self.node)
        return self.step(by_s)

    def packet(self, ago_s=0.0):
        return self.unit.encode(self.now_s - ago_s, wave(self.now_s - ago_s))

    def run(self, count):
        return [pose for _ in range(count) for pose in self.send(self.packet())]

    @property
    def alarms(self):
        return {alarm.code: alarm.text for alarm in self.node.alarms}

    def close(self):
        self.node.close()
        self.unit.close()


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield lambda *words, **keys: stack.enter_context(closing(Bench(*words, **keys)))


def marine(poses, bow_deg=0.0):
    """Roll, pitch and the change of heading in degrees, and heave downwards."""
    turns = Rotation.from_quat([[getattr(pose.orientation, part) for part in "xyzw"] for pose in poses])
    angles = (turns * Rotation.from_euler("z", bow_deg, degrees=True)).as_euler("xyz", degrees=True) * (1, -1, -1)
    return np.column_stack((angles, [-pose.position_m.z for pose in poses]))


def test_real_packets_give_their_stated_figures_from_the_file_and_over_udp(shared_data, bench):
    path, rig = shared_data / "mru/km_binary_204.bin", bench("km-binary", bow_deg=35.0)
    data, motion = path.read_bytes(), read_recording(path).motion
    for at in range(0, len(data), KM_BINARY.size):
        rig.send(data[at : at + KM_BINARY.size])
    filed, live = np.column_stack((np.degrees(motion[:, 3:]), motion[:, 2])), marine(rig.poses, 35.0)
    for found in (filed, live + np.array((0, 0, 307.552, 0))):
        assert len(found) == 204 and found[0] == pytest.approx((3.998, -1.511, 307.552, -0.272), abs=6e-4)
        assert found.std(axis=0)[[0, 1, 3]] == pytest.approx((2.741, 0.564, 0.144), abs=6e-4)
    assert not rig.alarms and not rig.node.dropped


def test_the_motion_found_in_real_packets_agrees_with_the_units_own_gyros_and_accelerometers(shared_data, bench):
    data, rig = (shared_data / "mru/km_binary_204.bin").read_bytes(), bench("km-binary", position_m=(0, 0, 0.1))
    for at in range(0, len(data), KM_BINARY.size):
        rig.send(data[at : at + KM_BINARY.size])
    felt, times_s = np.array(DeckObserver(rig.config).felt(rig.poses))[2:], [pose.header.sample_s for pose in rig.poses]
    own = np.array([packet[9:] for packet in KM_BINARY.iter_unpack(data)])
    own = np.column_stack([np.interp(felt[:, 0], times_s, column) for column in own.T])
    assert np.abs(np.degrees(felt[:, 4:]) - own[:, 4:7] * (1, -1, -1)).mean() < 0.06 * own[:, 4:7].std()
    # Its accelerations are for another point than its velocities, so the two differ by the roll's acceleration.
    to_north_east_down = Rotation.from_euler("xyz", own[:, :3], degrees=True)
    found = to_north_east_down.apply(felt[:, 1:4] * (1, -1, -1)) + np.array((0, 0, 9.81))
    gained = np.gradient(own[:, 7:10], felt[:, 0], axis=0)
    assert np.abs(found - gained).mean() < 0.08 and np.abs(found - own[:, 17:20])[:, 2].mean() < 0.08


@pytest.mark.parametrize("serial", [False, True])
@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_gives_the_decks_pose_and_its_status_is_honoured(bench, tmp_path, kind, serial):
    rig = bench(kind, bow_deg=90.0, latency_s=0.004, **({"port": tmp_path / "mru"} if serial else {}))
    poses = rig.run(30)
    sent = np.array([wave(0.01 * count)[:4] for count in range(1, 31)])
    turned = (kind != "tss1") * 0.01 * np.arange(30)  # Through north.
    assert marine(poses, 90.0) == pytest.approx(np.column_stack((sent[:, :2], turned, sent[:, 2])), abs=0.0051)
    on_wire_s = serial * 10 * len(rig.packet().splitlines(True)[-1] if kind == "psxn" else rig.packet()) / 115200
    assert poses[-1].header.sample_s == pytest.approx(rig.now_s - 0.004 - on_wire_s, abs=2e-4)
    assert all(pose.header.valid and pose.heave_only and pose.point_m.z == 3 for pose in poses) and not rig.alarms

    rig.unit.quality = 2
    assert not any(pose.header.valid for pose in rig.run(2)) and "invalid" in rig.alarms["mru_device"]
    rig.unit.quality = 1
    assert all(pose.header.valid for pose in rig.run(2))
    assert list(rig.alarms) == ["mru_reduced"] * (kind != "tss1")


def test_it_listens_on_loopback_and_hears_only_its_peer(bench):
    rig = bench("em3000", peer="127.0.0.2")
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        for _ in range(30):
            stranger.sendto(rig.packet(), rig.node._mru._link._socket.getsockname())
            await_arrival(rig.node)
            assert not rig.step()
    assert rig.node._mru._link._socket.getsockname()[0] == "127.0.0.1"
    assert rig.node.dropped == {"foreign": 30} and "only 127.0.0.1 sends" in rig.alarms["mru_device"]
    assert rig.run(1) and not rig.alarms


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"listen": "0.0.0.0"}, "must both be given"),
        ({"peer": "192.0.2.1"}, "must both be given"),
        ({"listen": "0.0.0.0", "peer": "0.0.0.0"}, "one computer"),
        ({"port": "/dev/mru"}, "either udp_port or port"),
    ],
)
def test_no_setting_opens_it_to_everyone(keys, cause):
    with pytest.raises(ValueError, match=cause):
        Config(devices={"mru": {"format": "tss1", "position_m": (0, 0, 0), "bow_deg": 0, "udp_port": 5602} | keys})


def test_repeats_stragglers_leaps_and_a_backlog_are_dropped_as_stale(bench):
    rig = bench("km-binary")
    rig.run(5)
    packet = rig.packet()
    assert len(rig.send(packet, packet, rig.packet(ago_s=0.02), rig.packet(ago_s=-60))) == 1
    assert rig.node.dropped == {"stale": 3}
    assert not rig.send(*(rig.packet(-0.01 * count) for count in range(50)), by_s=2.0)
    assert rig.node.dropped == {"stale": 53} and rig.run(2)
    for _ in range(60):  # A unit that has hung sends its last packet for ever.
        poses = rig.send(packet)
    assert not poses and "clock stands still" in rig.alarms["mru_device"]


def test_a_flood_is_dropped_and_counted_and_then_forgotten(bench):
    rig = bench("em3000")
    for _ in range(60):
        poses = rig.send(100 * rig.packet())
    assert not poses and "readings a second" in rig.alarms["mru_device"]
    assert len(rig.poses) + rig.node.dropped["flooding"] == 6000 and len(rig.poses) <= 300
    assert rig.run(30)[-1].header.valid and not rig.alarms


def test_the_wrong_format_and_an_absent_port_are_named(bench, tmp_path):
    rig = bench("km-binary", port=tmp_path / "mru")
    for _ in range(3):
        assert not rig.send(b"$PSXN,23,0.58,-1.09,218.83,0.78*1F\r\n")
    assert "not km-binary: check devices.mru.format and baud" in rig.alarms["mru_device"] and rig.node.dropped
    rig.unit.wire.unplug()
    rig.step()
    assert str(tmp_path / "mru") in rig.alarms["mru_device"]
    rig.unit.wire.plug()
    for _ in range(30):
        rig.step()
    assert rig.run(2) and not rig.alarms


def test_a_capture_of_em3000_is_read_as_the_link_reads_it(bench, tmp_path):
    unit, parts = bench("em3000").unit, [b"\x12\x34"]
    for count in range(300):
        unit.quality = 2 * (count == 100)
        parts.append(unit.encode(0.0, wave(count / 50)))
    (path := tmp_path / "capture.bin").write_bytes(b"".join(parts))
    with pytest.raises(InputError, match="sample_rate_hz"):
        read_recording(path)
    recording = read_recording(path, Deck(sample_rate_hz=50.0))
    live = [reading.heave_m for reading in Stream("em3000").feed(path.read_bytes()) if reading.quality == 0]
    assert recording.motion[:, 2].tolist() == live and recording.times_s[-1] == pytest.approx(299 / 50)
    assert "dropped 1 packet flagged invalid, from packet 101" in recording.notes


class Ship:
    """The simulator, with its MRU behind a socket."""

    def __init__(self, sim, unit, driver):
        self.name, self.period_s, self.subscribes = sim.name, sim.period_s, sim.subscribes
        self.sim, self.unit, self.driver = sim, unit, driver

    def step(self, now_s, inbox):
        outputs = self.sim.step(now_s, inbox)
        sending = self.sim.base.sensor.sent and not self.unit.cut
        self.unit.relay(now_s, self.sim.base)
        if sending:
            await_arrival(self.driver)
        return [envelope for envelope in outputs if envelope.topic != "deck_pose"]


def test_a_cut_link_ends_the_descent_without_a_strike_and_the_job_is_done_when_it_is_back():
    device = f'{{format="em3000", udp_port={free_port()}, position_m=[0.0, 1.0, 0.0], bow_deg=90.0}}'
    settings = [f"devices.mru={device}", "deck.hs_m=1", "task.start_m=[1.8, 0.2, 0.7]", "judge.after_s=0"]
    (scenario, config), latest = load_scenario("sea", settings), {}
    with (
        closing(SimNode(scenario, config, 0)) as sim,
        closing(MruEmulator(config.devices.mru)) as unit,
        closing(ImuNode(config)) as driver,
    ):
        nodes = [GuardNode(config), Ship(sim, unit, driver), driver, ScriptedOperator(config), GncNode(config)]
        lockstep = Lockstep(nodes, [lambda envelope: latest.update([envelope])])

        def within(duration_s, condition):
            lockstep.run_until(lockstep.now_s + duration_s, lambda: lockstep.now_s and condition(latest["gnc_state"]))
            return condition(latest["gnc_state"])

        assert within(60, lambda gnc: gnc.phase == "descend")
        unit.cut = True
        assert within(0.35, lambda gnc: gnc.mode in (GncState.LIFT_CLEAR, GncState.HOLD))
        assert [alarm.code for alarm in (*latest["gnc_state"].alarms, *driver.alarms)] == ["imu_lost", "mru_device"]
        assert latest["gnc_state"].alarms[0].text.startswith("MRU lost: ")
        assert not within(4, lambda gnc: gnc.mode == GncState.AUTOMATIC)
        assert sim.plant.bottom_m[2] > config.receptacle.position_m[2] + config.task.hover_height_m / 2
        unit.cut = False
        assert within(80, lambda gnc: sim.finished) and "imu_base" not in latest
        assert (sim.verdict.outcome, sim.verdict.strikes) == ("inserted", 0)
