"""The brake's GPIO line, with real processes. No test machine has a chip to spare, so a file stands in for the pin."""

import os
import signal
import subprocess
import sys
from contextlib import closing, contextmanager, suppress

import pytest

from device_bench import rig_table
from drivers.test_drives import Bench
from link_bench import until
from steadyhook.config import Config
from steadyhook_drivers.odrive.brake import LineBrake

KERNEL = """
import os, pathlib, gpiod
from gpiod.line import Value

class Request:
    offsets = (105,)

    def __init__(self, path, config, consumer):
        self.chip, line = pathlib.Path(path), config["PQ.05"]
        self.chip.with_name("holder").write_text(str(os.getpid()))
        self.note(f"{line.direction.name},{line.output_value.name},{line.bias.name}")

    def set_value(self, offset, value):
        self.note("high" if value is Value.ACTIVE else "low")

    def release(self):
        self.note("floating")

    def note(self, state):
        with self.chip.open("a") as pin:
            print(state, file=pin)

gpiod.request_lines = Request
"""
DRIVES = """
import signal, sys, time
from steadyhook_drivers.odrive.brake import LineBrake

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job inherits it as ignored.
brake = LineBrake(sys.argv[1], "PQ.05", 1.0)
try:
    while True:
        brake.set(released=not brake.problem)
        time.sleep(0.005)
finally:
    brake.close()
"""


class Pin:
    def __init__(self, folder):
        self.chip = folder / "gpiochip0"
        self.chip.touch()

    @property
    def states(self):
        return self.chip.read_text().split()

    @property
    def holder(self):
        return int(self.chip.with_name("holder").read_text())

    def becomes(self, state):
        return until(lambda: self.states[-1:] == [state])


@pytest.fixture
def pin(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(KERNEL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    pin = Pin(tmp_path)
    yield pin
    with suppress(OSError):
        os.kill(pin.holder, signal.SIGKILL)


@contextmanager
def drives(pin):
    with subprocess.Popen([sys.executable, "-c", DRIVES, pin.chip], start_new_session=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_line_is_driven_low_and_never_let_go_when_the_drives_stop_die_or_hang(pin):
    for ending in (signal.SIGINT, signal.SIGKILL, signal.SIGSTOP):
        with drives(pin) as process:
            pin.becomes("high")
            os.killpg(process.pid, ending)  # To the whole group, as supervisor sends it.
            pin.becomes("low")
    assert pin.states[0] == "OUTPUT,INACTIVE,PULL_DOWN" and set(pin.states[1:]) == {"low", "high"}
    os.kill(pin.holder, 0)  # It is still there.


def test_a_keeper_from_boot_holds_the_line_low_serves_the_drives_and_ends_low(pin):
    command = [sys.executable, "-m", "steadyhook_drivers.odrive.brake_keeper", pin.chip, "PQ.05"]
    with subprocess.Popen(command) as keeper:
        try:
            pin.becomes("low")
            with drives(pin):
                pin.becomes("high")
                assert pin.holder == keeper.pid
                keeper.terminate()
                until(lambda: pin.holder != keeper.pid and pin.states[-1] == "high")  # The drives start another.
        finally:
            keeper.kill()
    assert pin.states[1:5] == ["low", "high", "low", pin.states[0]]


def test_a_keeper_that_hangs_is_the_winchs_problem(pin):
    def problem():
        brake.set(released=False)
        return brake.problem

    with closing(LineBrake(pin.chip, "PQ.05", 0.1)) as brake:
        until(lambda: not problem())
        os.kill(pin.holder, signal.SIGSTOP)
        assert "does not answer" in until(problem)


def test_a_chip_that_the_real_library_refuses_never_lets_the_motor_arm(tmp_path):
    with closing(Bench(tmp_path, mistake=lambda devices: devices["winch"].update(brake_line=7))) as bench:

        def said():
            bench.run(0.1)
            return bench.said

        until(lambda: "keeper does not answer" not in said())
        bench.run(1.5)
        assert "the brake output 7 of" in bench.said and not bench.winch.closed_loop


@pytest.mark.parametrize("keys", [{"brake_output": "/dev/gpiochip0"}, {"brake_output": None, "brake_line": 7}])
def test_a_chip_and_a_line_need_each_other(tmp_path, keys):
    table = rig_table(tmp_path)
    table["devices"]["winch"] |= keys
    with pytest.raises(ValueError, match="brake_line"):
        Config(**table)
