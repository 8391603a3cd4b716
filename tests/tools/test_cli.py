"""The command as a user meets it: a process, its two streams and its exit status."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import tomli

from steadyhook.config import Config, load_config
from steadyhook.log.reader import Log
from steadyhook_tools import extras
from steadyhook_tools.simulation import simulate
from steadyhook_tools.topic_reference import with_current_table

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def steadyhook(tmp_path):
    def run(*arguments, before="", **options):
        program = f"{before}\nfrom steadyhook_tools.cli import main\nmain()"
        return subprocess.run(
            [sys.executable, "-c", program, *arguments], cwd=tmp_path, capture_output=True, text=True, **options
        )

    return run


def assert_refused(done, pattern):
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(rf"steadyhook: .*{pattern}.*\n", done.stderr)


def test_help_imports_nothing_heavy(steadyhook):
    done = steadyhook("--help", before="import atexit, sys; atexit.register(lambda: print(*sys.modules))")
    assert done.returncode == 0 and "simulate" in done.stdout
    assert not {"numpy", "pydantic", "google.protobuf", "zmq"} & set(done.stdout.split())


def test_config_prints_a_file_that_reads_back_the_same(steadyhook, tmp_path):
    (tmp_path / "mine.toml").write_text("[payload]\nmass_kg = 0.8\n")
    (tmp_path / "all.toml").write_text(steadyhook("config", "mine.toml").stdout)
    assert load_config(tmp_path / "all.toml") == load_config(tmp_path / "mine.toml") != Config()


@pytest.mark.parametrize(
    ("arguments", "pattern"),
    [
        ("simulate paper --json --set deck.perod_s=2", "did you mean period_s"),
        ("simulate paper --set payload.diameter_m=0.06", "does not fit"),
        ("simulate paper --processes --set receptacle.position_m=[5.0,0.0,0.45]", "out of reach"),
        ("demo absent.toml", "absent.toml: no such file"),
        ("run gnc --config absent.toml", "absent.toml: no such file"),
        ("run sim --config crane.toml", "needs --scenario"),
        ("simulate paper --log crane.toml", "never overwritten"),
        ("record --config crane.toml --log crane.toml", "never overwritten"),
        ("simulate paper --log out --truth out", "different files"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(steadyhook, tmp_path, arguments, pattern):
    (tmp_path / "crane.toml").write_text("version = 1\n")
    assert_refused(steadyhook(*arguments.split()), pattern)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("crane.toml", "version = 1\n")]


def test_a_missing_extra_is_named(steadyhook):
    done = steadyhook("simulate", "paper", before="import sys; sys.modules['mujoco'] = None")
    assert_refused(done, rf"{re.escape(sys.executable)}.* 'steadyhook\[sim\]'")


def test_the_extras_that_messages_name_exist():
    assert set(extras.MODULES) <= set(
        tomli.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    )
    assert "'payload'" in extras.explain_missing("cv2.aruco") and extras.explain_missing("elsewhere") is None


@pytest.mark.parametrize("extra", ["gnc", "payload", "mapping", "operator", "sim"])
def test_a_package_imports_nothing_from_another_computers_extra(extra):
    paths = [path for path in ROOT.glob(f"*/steadyhook_{extra}/**/*.py") if path.parent.name != "emulators"]
    source = "\n".join(path.read_text(encoding="utf-8") for path in paths)  # Emulators run only beside the drivers.
    imported = set(re.findall(r"^ *(?:from|import) (\w+)", source, re.MULTILINE))
    optional = {module for modules in extras.MODULES.values() for module in modules}
    assert set() < imported & optional <= set(extras.MODULES[extra])


def test_json_stands_alone_though_python_c_and_children_print(steadyhook, tmp_path):
    noisy = (
        "import ctypes, os, steadyhook.lockstep as lockstep\n"
        "run = lockstep.Lockstep.run_until\n"
        "def noisy(*arguments, **options):\n"
        "    print('python'); ctypes.CDLL(None).puts(b'libc'); os.system('echo child'); run(*arguments, **options)\n"
        "lockstep.Lockstep.run_until = noisy"
    )
    done = steadyhook("simulate", "paper", "--set", "duration_s=1", "--json", "--truth", "truth.csv", before=noisy)
    result = json.loads(done.stdout)
    assert done.returncode == 0 and {"python", "libc", "child"} <= set(done.stderr.split())
    assert (result["strikes"], result["insertion_time_s"], result["error_rms_m"]) == (0, None, None)
    assert 0 < result["cycle_ms"]["p50"] <= result["cycle_ms"]["p99"] <= result["cycle_ms"]["max"]
    assert len(list(csv.DictReader((tmp_path / "truth.csv").read_text().splitlines()))) >= 100


def test_a_strike_exits_with_status_1(steadyhook):
    ram = "obstacles=[{min_m=[1.3,0.7,0.0],max_m=[1.7,0.95,1.2],velocity_mps=[0.0,2.0,0.0]}]"
    done = steadyhook("simulate", "paper", "--set", "duration_s=1", "--set", ram)
    assert done.returncode == 1 and "struck" in done.stdout


def test_the_scenario_in_a_log_gives_the_same_run_again(tmp_path):
    settings = ["duration_s=1.5", "payload.mass_kg=0.6", "cameras.boom.rate_hz=20"]
    first = simulate("sea", 5, settings, log=tmp_path / "first.mcap")
    info = Log(tmp_path / "first.mcap").info
    (tmp_path / "again.toml").write_text(info.scenario_toml)
    second = simulate(tmp_path / "again.toml", info.seed, log=tmp_path / "second.mcap")
    assert replace(second, cycle_ms=first.cycle_ms, real_time_factor=first.real_time_factor) == first
    assert Log(tmp_path / "second.mcap").info == info
    logs = [list(Log(tmp_path / f"{name}.mcap").entries(["truth", "drive_command"])) for name in ("first", "second")]
    assert logs[0] == logs[1] and len(logs[0]) > 150


def test_the_topic_reference_is_current():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert page == with_current_table(page), "run `make proto`"
