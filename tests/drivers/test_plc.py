"""The PLC's driver against its emulator, over real TCP and on a simulated clock."""

import asyncio
import math
import re
import socket
import struct
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import tomli
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from link_rigs import STATED, plc_table
from machines import CRANES
from steadyhook.arrays import from_joints, to_joints, valid_header
from steadyhook.config import Config, load_config
from steadyhook.config.files import merge, parse_settings
from steadyhook.config.real_drives import refusals
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_drivers.drives import DrivesNode
from steadyhook_drivers.links import Link, TcpLink
from steadyhook_drivers.plc.drive import PlcDrive
from steadyhook_drivers.plc.modbus import Modbus
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.encoders import Encoders
from steadyhook_sim.emulators.plc import PlcEmulator
from steadyhook_tools.doctor import links

STEP_S = 0.005
MANUAL = (Path(__file__).parents[2] / "docs/devices.md").read_text(encoding="utf-8")


class Bench:
    """Ideal drives behind the emulator. `mistakes` are in the driver's configuration alone."""

    def __init__(self, port, crane=(), mistakes=(), scan_s=0.01, table=None):
        table = {"crane": dict(crane), "devices": {"plc": table or plc_table(crane, port)}}
        self.config = Config(**merge(table, parse_settings(f"devices.plc.{each}" for each in mistakes)))
        self.machine = machine = Machine.of(self.config.crane)
        self.plc = PlcEmulator(Config(**table).devices.plc, machine, scan_s)
        self.node = DrivesNode([PlcDrive(self.config.devices.plc, machine)], machine.names)
        self.positions = machine.travel[0] + 0.4 * (machine.travel[1] - machine.travel[0])
        self.steps, self.readings, self.fastest = 0, [], 0.0

    @property
    def speeds(self):
        return np.array([self.plc.rates[name] for name in self.machine.names])

    @property
    def alarm(self):
        return "; ".join(alarm.text for alarm in self.node.alarms)

    def run(self, duration_s, share=0.0, stopped=False, driver=True):
        """Asks each drive for this share of its top speed."""
        self.readings, self.fastest, names = [], 0.0, self.machine.names
        for _ in range(round(duration_s / STEP_S)):
            now_s, self.steps = self.steps * STEP_S, self.steps + 1
            wish = DriveSetpoint(header=valid_header(now_s), rate=to_joints(share * self.machine.rates, names))
            wish.stopped = stopped
            if driver:
                self.readings += [each.message for each in self.node.step(now_s, [Envelope("drive_setpoint", wish)])]
            self.plc.serve(now_s, *(dict(zip(names, each, strict=True)) for each in (self.positions, self.speeds)), 4.9)
            self.positions = self.positions + STEP_S * self.speeds
            self.fastest = max(self.fastest, np.abs(self.speeds).max())

    def under_way(self):
        self.run(2)
        self.run(0.1, 0.2)
        assert not self.alarm and self.speeds == pytest.approx(0.2 * self.machine.rates, abs=1e-4)
        return self

    def close(self):
        self.node.close()
        self.plc.close()


@pytest.fixture
def bench(network):
    made = []
    yield lambda **options: made.append(Bench(network.base_port, **options)) or made[-1]
    for each in made:
        each.close()


@pytest.mark.parametrize("kind", CRANES)
def test_each_drive_of_any_crane_is_moved_and_read_in_the_cranes_own_units(bench, kind):
    rig = bench(crane=CRANES[kind]).under_way()
    reading, names = rig.readings[-1], rig.machine.names
    assert reading.header.valid and from_joints(reading.rate, names) == pytest.approx(rig.speeds, abs=1e-4)
    then = rig.positions - (rig.steps * STEP_S - reading.header.sample_s) * rig.speeds
    assert np.all(np.abs(from_joints(reading.position, names) - then) < 0.015 * rig.speeds)  # A scan and a step.


def test_the_manuals_map_works_with_a_slew_that_counts_to_360_degrees(bench, network):
    table = tomli.loads(re.search(r"## A PLC.*?```toml\n(.*?)```", MANUAL, re.S)[1])
    assert not refusals(Config(**table), table)
    plc = table["devices"]["plc"] | {"host": "127.0.0.1", "port": network.base_port}
    rig = bench(crane=table["crane"], table=plc).under_way()
    assert rig.positions[0] < 0 and rig.readings[-1].position.slew == pytest.approx(rig.positions[0], abs=0.01)
    assert rig.readings[-1].tension_n == pytest.approx(4.9)


def test_a_cut_link_stops_the_drives_and_what_was_on_its_way_starts_nothing(bench):
    for phase_s in (0.0, STEP_S):  # A write is cut off, and then a read.
        rig = bench().under_way()
        rig.run(phase_s, 0.2)
        rig.plc.cut = True
        rig.run(0.23, 0.2)
        assert not rig.speeds.any() and "no answer within 0.2 s" in rig.alarm and rig.node.dropped["stale"] == 1
        rig.plc.cut = False
        rig.run(2, 0.2)
        assert rig.fastest == 0 and "rest at zero" in rig.alarm and not any(each.header.valid for each in rig.readings)
        rig.under_way().plc.close()


@pytest.mark.parametrize("delay_s", [0.04, 0.07, 0.15])
def test_a_late_link_stops_the_drives_for_as_long_as_it_is_late(bench, delay_s):
    rig = bench().under_way()
    rig.plc.delay_s = delay_s
    rig.run(0.6, 0.2)
    rig.run(2)
    rig.run(2, 0.2)
    assert rig.fastest == 0 and rig.alarm.startswith("plc: ")


def test_a_slow_plc_on_a_sound_link_is_not_late(bench):
    rig = bench(scan_s=0.04)
    rig.plc.delay_s = 0.01
    rig.under_way().run(2, 0.05)
    assert not rig.alarm and len(rig.readings) > 30


def test_the_plc_stops_by_itself_when_the_driver_hangs_and_at_once_when_it_closes(bench):
    rig = bench().under_way()
    rig.run(0.22, driver=False)
    assert not rig.speeds.any()
    for phase_s in (0.0, STEP_S):
        rig.plc.close()
        rig = bench().under_way()
        rig.run(phase_s, 0.2)
        rig.node.close()
        rig.run(0.02, driver=False)
        assert not rig.speeds.any()


@pytest.mark.parametrize("wish", [{"share": math.nan}, {"share": math.inf}, {"share": 0.2, "stopped": True}])
def test_a_stop_or_a_setpoint_that_is_not_finite_reaches_the_plc_as_zeros(bench, wish):
    rig = bench().under_way()
    rig.run(0.025, **wish)
    assert not rig.speeds.any() and not any(rig.plc.holding[address] for address in range(11, 15))


@pytest.mark.parametrize(
    ("key", "value", "words"), [("halted", True, "is its program running"), ("remote", False, "not ready")]
)
def test_a_plc_that_answers_but_does_not_obey_is_lost(bench, key, value, words):
    rig = bench().under_way()
    setattr(rig.plc, key, value)
    rig.run(0.25, 0.2)
    rig.run(0.2, 0.2)
    assert words in rig.alarm and not any(each.header.valid for each in rig.readings) and not rig.plc.holding[11]


def test_a_fault_stays_until_the_stop_is_reset(bench):
    rig = bench().under_way()
    rig.plc.fault = 17
    rig.run(0.1)
    rig.plc.fault = 0
    rig.run(2)
    assert "fault 17" in rig.alarm
    rig.run(0.1, stopped=True)
    rig.under_way()


@pytest.mark.parametrize("watchdog_s", [0.4, math.inf])
def test_a_plc_whose_watchdog_is_slow_or_missing_is_never_given_a_speed(bench, watchdog_s):
    rig = bench()
    rig.plc.watchdog_s = watchdog_s
    rig.run(3)
    rig.run(0.5, 0.2)
    assert rig.fastest == 0 and "its watchdog must trip in 0.2 s" in rig.alarm


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("word_order=big", "word_order"),
        ("axes.hoist.position.per_count=0.01", "the hoist reads"),
        ("handshake.echo=104", "does not echo"),
        ("handshake.plc_heartbeat=104", "stands still"),
        ("unit_id=2", "refuses to read the registers 100 to 120"),
    ],
)
def test_a_wrong_map_is_named_and_nothing_moves(bench, mistake, words):
    rig = bench(mistakes=[mistake])
    rig.run(2)
    rig.run(0.2, 0.2)
    assert rig.fastest == 0 and words in rig.alarm


def test_a_position_that_is_not_finite_stops_every_drive(bench):
    rig = bench().under_way()
    rig.positions[1] = math.nan  # The luff's is a float.
    rig.run(0.05, 0.2)
    assert not rig.speeds.any() and "the luff's position is not finite" in rig.alarm and rig.node.dropped["malformed"]


def test_a_creeping_drive_is_not_taken_for_a_frozen_encoder_but_a_frozen_one_is(bench):
    rig = bench()
    encoders = Encoders(rig.config, Drives(rig.config))

    def complaints():
        return {encoders.read([each], each.header.sample_s) and encoders.complaint for each in rig.readings}

    rig.run(2)
    rig.run(1, 0.002)  # A count in five readings.
    assert complaints() == {""}
    names, frozen = rig.machine.names, rig.positions
    serve = rig.plc.serve
    rig.plc.serve = lambda now_s, _, *rest: serve(now_s, dict(zip(names, frozen, strict=True)), *rest)
    rig.run(0.1, 0.2)
    assert "the slew encoder's readings are frozen" in complaints()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("plc.handshake.run=9", "there is a gap between handshake.heartbeat and axes.slew.setpoint"),
        ("plc.handshake.echo=10", "share the register 10"),
        ("plc.handshake.fault=111", "axes.slew.position and handshake.fault share"),
        ("plc.handshake.fault=300", "one request holds 125"),
        ("plc.axes.slew.setpoint.type=uint16", "must have a sign"),
        ("plc.axes.slew.setpoint.per_count=0.001", "setpoint holds -32.768 to 32.767, and the drive reaches 50"),
        ("plc.axes.slew.setpoint.per_count=2.0", "must be at most 1"),
        ("plc.axes.hoist.position.type=uint32", "hoist.position holds 0 to"),
        ("plc.axes.hoist.zero=nan", "plc.axes.hoist.zero"),
        ("plc.axes.hoist.sing=1", "did you mean sign"),
        ("plc.host=0.0.0.0", "one computer"),
        ('ros.drives={states="/a",commands="/b",joints={luff={name="x"}}}', "plc and devices.ros.drives both run the"),
    ],
)
def test_an_impossible_map_is_refused(tmp_path, change, words):
    table = merge({"plc": plc_table()}, parse_settings([change]))
    (tmp_path / "rig.toml").write_text(tomli_w.dumps({"devices": table}))
    with pytest.raises(InputError, match=words):
        load_config(tmp_path / "rig.toml")


def test_the_map_must_be_of_this_crane_and_a_hoist_needs_its_brake_stated():
    with pytest.raises(ValueError, match="runs a 'slew', and a gantry crane's drives are bridge, trolley, hoist"):
        Config(crane=CRANES["gantry"], devices={"plc": plc_table()})
    table = {"workspace": STATED, "devices": {"plc": plc_table(holds_load=False)}}
    assert [refusal.key for refusal in refusals(Config(**table), table)] == ["devices.plc.holds_load"]


class Script(Link):
    """It gives back these pieces, one in each read."""

    def __init__(self, pieces):
        super().__init__("script")
        self.pieces, self.problem = list(pieces), ""

    def read(self, now_s):
        return self.pieces.pop(0) if self.pieces and not self.problem else b""

    close = _open = _receive = _discard = lambda self: None
    _send = staticmethod(len)


PLC = Config(devices={"plc": plc_table()}).devices.plc
HEAD = struct.pack(">HHHBBB", 1, 0, 45, 1, 3, 42)
WORDS = st.binary(min_size=42, max_size=42)


def answers(*pieces):
    modbus = Modbus(PLC, Script(pieces))
    modbus.ask_status(0.0)
    return [answer for _ in pieces if (answer := modbus.receive(0.01))], modbus


@settings(max_examples=100, deadline=None, derandomize=True)
@given(WORDS, st.integers(1, 50))
def test_a_status_is_decoded_alike_wherever_it_is_split(words, cut):
    frame = HEAD + words
    (answer,), modbus = answers(frame[:cut], frame[cut:])
    (slew,) = struct.unpack(">i", words[22:24] + words[20:22])
    assert answer.values["axes.slew.position"] == 0.005 * slew and modbus.is_idle
    assert answer.values["handshake.echo"] == int.from_bytes(words[2:4], "big")


@settings(max_examples=300, deadline=None, derandomize=True)
@given(WORDS, st.integers(0, len(HEAD) - 1), st.integers(1, 255), st.binary(max_size=300))
def test_a_frame_with_a_wrong_head_or_a_tail_is_never_believed(words, place, flip, noise):
    wrong = bytearray(HEAD + words)
    wrong[place] ^= flip
    for data in (bytes(wrong), bytes(wrong) + noise, HEAD + words + noise + b"\0", HEAD[:7] + noise[:30], noise[:50]):
        taken, modbus = answers(data)
        assert not taken and not modbus.is_idle


def test_a_flood_ends_the_connection_and_is_counted():
    taken, modbus = answers((HEAD + bytes(42)) * 300)
    assert not taken and modbus.malformed == 1 and "no answer to the request" in modbus.link.problem


@contextmanager
def in_a_thread(work):
    stop = threading.Event()
    thread = threading.Thread(target=work, args=[stop])
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_the_registers_are_those_that_another_modbus_server_has(network):
    async def serve(stop):
        device = SimDevice(1, [SimData(0, count=200, values=0, datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, address=("127.0.0.1", network.base_port))
        await server.serve_forever(background=True)
        await asyncio.to_thread(stop.wait)
        await server.shutdown()

    # It only keeps what is written, so this map reads the setpoints back as positions.
    axis = {key: {"address": 12, "type": "float32"} for key in ("setpoint", "position")}
    handshake = {"heartbeat": 10, "run": 11, "plc_heartbeat": 9, "echo": 10, "ready": 11}
    table = plc_table(read_from="input", handshake=handshake, axes={"hoist": axis})
    with in_a_thread(lambda stop: asyncio.run(serve(stop))), closing(TcpLink("127.0.0.1", network.base_port)) as link:
        modbus, deadline, status = Modbus(Config(devices={"plc": table}).devices.plc, link), time.monotonic() + 60, None
        while not (status and status.values) and time.monotonic() < deadline:
            status = modbus.receive(time.monotonic() if link.problem else 0.0)  # So no answer is ever late.
            if status:
                modbus.ask_status(0.0)
            elif modbus.is_idle:
                modbus.write(0.0, {"handshake.heartbeat": 777, "handshake.run": 1, "axes.hoist.setpoint": -0.375})
            time.sleep(0.002)
    expected = {"handshake.plc_heartbeat": 0, "handshake.echo": 777, "handshake.ready": 1}
    assert status.values == expected | {"axes.hoist.position": -0.375}


@pytest.mark.parametrize(
    ("state", "result", "words"),
    [
        ({}, "ok", "slew -34°, luff 31°, hoist 0.95 m"),
        ({"halted": True}, "failed", "stands still"),
        ({"fault": 3}, "failed", "fault 3"),
        ({"watchdog_s": math.inf, "tripped": False}, "failed", "sends no heartbeat"),
        ({"cut": True}, "failed", "no answer"),
    ],
)
def test_doctor_reads_the_plc_and_writes_nothing(bench, monkeypatch, state, result, words):
    rig = bench()
    vars(rig.plc).update(state)
    monkeypatch.setattr(links, "time", Stepping(rig))
    check = links.check_plc(rig.config.devices.plc, rig.machine)
    assert check.result == result and words in check.detail and 10 not in rig.plc.holding


class Stepping:
    """A clock whose sleep steps the bench."""

    def __init__(self, rig):
        self.monotonic, self.sleep = lambda: rig.steps * STEP_S, lambda _: rig.run(STEP_S, driver=False)


def test_a_port_where_nothing_listens_is_an_alarm():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        config = Config(devices={"plc": plc_table(port=closed.getsockname()[1])})
        with closing(DrivesNode([PlcDrive(config.devices.plc, Machine.of(config.crane))])) as node:
            assert not any(node.step(step * STEP_S, []) for step in range(100))
            assert "Connection refused" in node.alarms[0].text
