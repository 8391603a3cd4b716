"""`doctor`, `status` and `keys`, against small systems and emulated devices that the tests start."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import pytest
import tomli_w
import typer

from device_bench import rig_table
from link_bench import Bench, Gnc, Idle, until
from steadyhook.bus.keys import make_keys
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import GncState
from steadyhook_tools import jetson
from steadyhook_tools.cli import app
from steadyhook_tools.doctor import Computer, examine, software
from steadyhook_tools.extras import MODULES
from steadyhook_tools.processes import Setting


@pytest.fixture
def bench(network, tmp_path):
    with closing(Bench(network, tmp_path)) as bench:
        yield bench


@pytest.fixture
def steadyhook(tmp_path, capsys):
    """The exit status and the output, parsed if it is JSON."""

    def run(*arguments, table=None):
        if table is not None:
            (tmp_path / "rig.toml").write_text(tomli_w.dumps(table))
            arguments += ("--config", str(tmp_path / "rig.toml"))
        capsys.readouterr()
        status = typer.main.get_command(app).main(arguments, standalone_mode=False) or 0
        output = capsys.readouterr().out
        return status, json.loads(output) if "--json" in arguments else output

    return run


def failures(checks):
    assert all(bool(check.fix) == (check.result == "failed") for check in checks)
    return {check.name: f"{check.detail}; {check.fix}" for check in checks if check.fix}


def test_keys_says_what_it_made(steadyhook, tmp_path):
    assert steadyhook("keys", str(tmp_path), "10.0.0.1") == (0, "made 10.0.0.1\n")
    assert steadyhook("keys", str(tmp_path), "10.0.0.1", "laptop") == (0, "kept 10.0.0.1\nmade laptop\n")


def test_status_tells_enabled_from_disabled_from_unknown(steadyhook, bench, tmp_path):
    def look(table=None, wait_s="30"):
        status, found = steadyhook("status", "--json", "--wait-s", wait_s, table=table or bench.table("gnc"))
        return status, found["crane"], found["mode"], found["processes"]["gnc"]["state"]

    assert look() == (1, "unknown", None, "down")
    gnc = bench.start(Gnc())
    until(lambda: gnc.health)
    assert look() == (0, "disabled", "disabled", "up")
    gnc.mode = GncState.HOLD
    time.sleep(2 * gnc.period_s)
    assert look() == (0, "enabled", "hold", "up")
    make_keys(tmp_path / "stranger", "stranger")
    for path in (tmp_path / "all").glob("*.key"):
        shutil.copy(path, tmp_path / "stranger")
    table = bench.table("gnc")
    table["network"]["keys_folder"] = "stranger"
    assert look(table, "0.7") == (1, "unknown", None, "silent")


def test_status_and_doctor_name_the_peer_at_fault(steadyhook, bench):
    bench.step_clock("imu", -0.3)
    gnc, imu = bench.start(Gnc()), Idle("imu")
    imu.alarms = [Alarm(text="imu_base is unplugged")]
    bench.start(imu)
    bench.start(Idle("operator"), payload={"mass_kg": 0.6})
    until(lambda: gnc.blocks("behind") and gnc.blocks("differs") and len(gnc.blocks()) == 2)
    status, text = steadyhook("status", "--wait-s", "30", table=bench.table("gnc"))
    assert status == 1 and "Cannot be enabled: operator on 127.0.0.3 differs" in text and "is unplugged" in text
    status, found = steadyhook(
        "doctor", "--json", "--only=peers", "--only=clocks", "--only=devices", table=bench.table("gnc")
    )
    checks = {check["name"]: check for check in found["checks"]}
    assert status == 1 and not found["passed"]
    assert checks["gnc on 127.0.0.1"]["result"] == checks["clock of operator"]["result"] == "ok"
    assert "[payload]" in checks["operator on 127.0.0.3"]["detail"]
    assert "time server" in checks["clock of imu"]["fix"]
    assert "steadyhook run drives" in checks["drives on 127.0.0.1"]["fix"]
    assert checks["devices of imu"]["detail"] == "imu_base is unplugged"


def test_doctor_checks_the_keys_of_this_computers_processes(bench):
    def check(folder_of):
        return failures(examine(Computer(Setting(Config(**bench.table(folder_of))), ("imu",)), "keys"))

    assert not check("imu")
    assert "put 127.0.0.2.key_secret in its place" in check("gnc")["keys"]


def test_doctor_solves_once(steadyhook):
    status, text = steadyhook("doctor", "--only", "solver")
    assert status == 0 and "planned a small lift" in text
    with pytest.raises(InputError, match="without --config"):
        steadyhook("doctor", "--only", "peers")


def test_doctor_says_how_to_mend_a_broken_install(tmp_path, monkeypatch):
    (tmp_path / "casadi-3.7.0.dist-info").mkdir()
    (tmp_path / "casadi-3.7.0.dist-info" / "METADATA").write_text("Name: casadi\nVersion: 3.7.0\n")
    (tmp_path / "broken.py").write_text("raise ImportError('libusb-1.0.so.0: cannot open shared object file')")
    (tmp_path / "cpuinfo").write_text("flags : sse2 avx\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("CC", "false")
    monkeypatch.setenv("STEADYHOOK_CACHE", str(tmp_path))
    monkeypatch.setattr(software, "CPU_INFO", tmp_path / "cpuinfo")
    monkeypatch.setattr(software.platform, "machine", lambda: "x86_64")
    monkeypatch.setitem(MODULES, "gnc", ("json",))
    monkeypatch.setitem(MODULES, "mapping", ("broken",))
    monkeypatch.setitem(MODULES, "operator", ("not_installed",))
    computer = Computer(Setting(Config()), ("gnc", "perception_mapping", "operator"))
    found = failures(examine(computer, "dependencies") + examine(computer, "solver"))
    expected = {
        "extra mapping": "apt install",
        "extra operator": "'steadyhook[operator]'",
        "CasADi": "pip uninstall casadi",
        "processor": "AVX2",
        "C compiler": "build-essential",
        "solver": "AVX2",
    }
    assert found.keys() == expected.keys() and all(words in found[name] for name, words in expected.items())


def test_doctor_finds_each_device_and_moves_nothing(network, tmp_path):
    from steadyhook_sim.emulators.odrive import ODriveEmulator
    from steadyhook_sim.emulators.quickset import QuickSetEmulator
    from steadyhook_sim.emulators.vn100 import Vn100Emulator
    from steadyhook_sim.emulators.wire import Wire

    config = Config(**rig_table(tmp_path), network=network)
    devices, stop = config.devices, Event()
    imu, winch = Vn100Emulator(Wire(devices.imu_base.port)), ODriveEmulator(devices.winch)
    positioner = QuickSetEmulator(Wire(devices.positioner.port), devices.positioner)

    def serve():
        started = time.monotonic()
        while not stop.wait(0.005):
            now_s = time.monotonic() - started
            imu.serve(now_s)
            positioner.serve(now_s, (0.0, 0.7), (0.0, 0.0))
            winch.serve(now_s, 0.5, 0.0)
            assert not winch.closed_loop

    def check(*processes):
        return failures(examine(Computer(Setting(config), processes), "devices"))

    with ThreadPoolExecutor(1) as pool:
        serving = pool.submit(serve)
        try:
            found = check("imu", "drives", "tip_camera")
            assert found.keys() == {"imu_boom", "tip_camera"}
            assert "does not exist" in found["imu_boom"] and "[devices.tip_camera]" in found["tip_camera"]
            imu.model, winch.cut, positioner.fault_bits = "VN-200T", True, [0x08, 0]
            found = check("imu", "drives")
            assert "VN-200T" in found["imu_base"] and "node_id" in found["winch"] and "stalled" in found["positioner"]
        finally:
            stop.set()
            serving.result()
            for release in (imu.wire.unplug, positioner.wire.unplug, winch.close):
                release()
    assert positioner.requests and not any(moving for _, moving in positioner.requests)
    assert positioner.timeout_writes == 0 and (tmp_path / "brake").read_text() == "0"


def test_doctor_takes_a_frame_from_a_camera(network, shared_data):
    pytest.importorskip("pyrealsense2")
    recording = shared_data / "realsense_bag" / "single_depth_color_640x480.bag"
    config = Config(
        network=network, devices={"boom_camera": {"recording": recording}, "tip_camera": {"serial_number": "1"}}
    )
    found = failures(examine(Computer(Setting(config), ("boom_camera", "tip_camera")), "devices"))
    assert found.keys() == {"tip_camera"} and "USB 3" in found["tip_camera"]


@pytest.mark.parametrize(
    ("names", "fastest"),
    [(["MAXN", "MODE_15W", "MODE_30W"], 0), (["15W", "25W", "MAXN_SUPER"], 2), (["7W", "15W"], 1)],
)
def test_doctor_wants_a_jetsons_fastest_mode_or_the_one_named(tmp_path, monkeypatch, names, fastest):
    lines = [f"< POWER_MODEL ID={number} NAME={name} >" for number, name in enumerate(names)]
    (tmp_path / "modes").write_text("\n".join(["# < POWER_MODEL ID=9 NAME=MAXN_SUPER >", *lines]))
    monkeypatch.setattr(jetson, "MODES_FILE", tmp_path / "modes")
    monkeypatch.setattr(jetson, "STATUS_FILE", tmp_path / "status")

    def check(number, **perception):
        (tmp_path / "status").write_text(f"pmode:{number:04d} fmode:quiet")
        return failures(examine(Computer(Setting(Config(perception=perception)), ()), "power")).get("power mode")

    slow = (fastest + 1) % len(names)
    assert not check(fastest) and f"sudo nvpmodel -m {fastest}" in check(slow)
    assert not check(slow, jetson_power_mode=names[slow]) and names[0] in check(slow, jetson_power_mode="TURBO")


def test_doctor_times_the_cpu_tracker():
    (check,) = examine(Computer(Setting(Config()), ("perception_payload",)), "segmenter")
    assert check.result == "ok" and "the CPU tracker takes" in check.detail
