"""The winch knows the tether's length before it lets go of the brake."""

import threading
import time
from contextlib import closing, contextmanager

import pytest
import tomli_w
import typer

from device_bench import rig_table
from drivers.test_drives import MOVE, STEP_S, STILL, Bench
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook_tools.cli import app
from steadyhook_tools.console import RunError
from steadyhook_tools.doctor import Computer, examine
from steadyhook_tools.processes import Setting


def lengths(readings):
    return [reading.position.hoist for reading in readings if reading.position.HasField("hoist")]


def restart(bench, start):
    bench.winch.start, bench.winch.cut = start, True
    bench.run(0.2)
    bench.winch.power_up()
    bench.winch.cut = False


@contextmanager
def running(bench):
    """The drives' process goes on, as it would while somebody types a command."""
    done = threading.Event()

    def run():
        while not done.is_set():
            bench.run(STEP_S)
            time.sleep(0.001)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def home(bench, folder, length_m):
    (folder / "rig.toml").write_text(tomli_w.dumps(rig_table(folder)))
    arguments = ["home", "--config", str(folder / "rig.toml"), "--length-m", str(length_m)]
    with running(bench):
        typer.main.get_command(app).main(arguments, standalone_mode=False)


def test_a_count_from_power_up_is_never_published(tmp_path):
    with closing(Bench(tmp_path)) as bench:
        bench.winch._values["axis0.config.can.encoder_msg_rate_ms"] = 5  # It streams before it is configured.
        found = lengths(bench.run(1.5))
        assert len(found) > 100 and found == pytest.approx([1.0] * len(found), abs=1e-4)


@pytest.mark.parametrize(("start", "advice"), [("unhomed", "steadyhook home"), ("one_turn", "approx_init_pos_valid")])
def test_a_length_that_is_not_absolute_keeps_the_brake_on(tmp_path, start, advice):
    with closing(Bench(tmp_path)) as bench:
        restart(bench, start)
        for _ in range(50):
            assert not lengths(bench.run(0.1, MOVE)) and bench.braked and not bench.winch.closed_loop
        assert advice in bench.said and bench.speeds == STILL


def test_homing_arms_it_and_a_power_cut_asks_for_it_again(tmp_path, network):
    with closing(Bench(tmp_path)) as bench:

        def doctor():
            config = Config(**rig_table(tmp_path), network=network)
            with running(bench):
                return examine(Computer(Setting(config), ("drives",)), "devices")[-1]

        for length_m in (1.0, 1.7):
            restart(bench, "unhomed")
            bench.axes[2].position = length_m
            bench.run(1.5)
            assert bench.braked and "steadyhook home" in bench.said
            home(bench, tmp_path, length_m)
            assert lengths(bench.run(2.0))[-1] == pytest.approx(length_m, abs=1e-4)
            bench.assert_works()
            bench.run(0.5)
        with pytest.raises(RunError, match="motor is in use"):
            home(bench, tmp_path, 0.5)
        assert f"a tether of {bench.axes[2].position:.3f} m" in doctor().detail
        restart(bench, "unhomed")
        assert "steadyhook home" in doctor().fix


def test_homing_refuses_what_cannot_be_right(tmp_path):
    with closing(Bench(tmp_path)) as bench:
        restart(bench, "one_turn")
        for length_m in (0.1, 30, "nan"):
            with pytest.raises(InputError, match="tether_max_m"):
                home(bench, tmp_path, length_m)
        with pytest.raises(RunError, match="within one turn"):
            home(bench, tmp_path, 1.0)
