"""Four test computers, a site that describes them, and a listener on their bus."""

import json
import os
import re
import shutil
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import computers
from computers import Computer, run, wait_for
from steadyhook.bus import Bus
from steadyhook.bus.endpoints import PORT_OFFSETS
from steadyhook.bus.keys import make_keys
from steadyhook.config.network import Hosts, Network
from steadyhook.msg.control_pb2 import GncState
from steadyhook_sim.emulators.odrive import endpoints_json

PROJECT = Path(__file__).resolve().parents[2]
OUTER_MAKE = "MAKE|ARGS$|RELEASE$"  # Variables that are not meant for the targets under test.
CURRENT = "/opt/steadyhook/current"
CLOCK_STEPS = "/var/lib/steadyhook"
REHEARSAL_PORT = 19300  # Not the rig's, whose camera drivers need the ports that the cables take.
# The addresses of deploy/example. They exist only on the test's own bridge.
CONTROL_ADDRESS = "192.0.2.2"
ADDRESSES = {"control": "192.0.2.10", "boom-jetson": "192.0.2.11", "tip-jetson": "192.0.2.12", "station": "192.0.2.13"}

CAMERAS = """
[devices]
boom_camera.serial_number = "1"
tip_camera.serial_number = "2"
"""
# Nothing is plugged in, which to a driver is an alarm.
RIG = f"""{CAMERAS}
imu_base.port = "/dev/serial/by-id/base"
winch = {{ endpoints_file = "endpoints.json", travel_per_turn_m = 0.02, zero_m = 0.25, brake_output = "/opt/brake" }}
[devices.positioner]
variant = "ptcr-96"
port = "/dev/serial/by-id/positioner"
pan.speeds_degps = [[2, 0.2], [255, 50.0]]
tilt.speeds_degps = [[2, 0.1], [255, 25.0]]
[crane]
poll_period_s = 0.1
[workspace]
free_above_m = 1.0
free_radius_m = 1.0
"""
REHEARSAL = f"""{CAMERAS}
[network]
base_port = {REHEARSAL_PORT}
clock_steps_folder = "{CLOCK_STEPS}"
"""
# `paper`, from the cameras. The clock also runs while the test is busy with other things, hence the time limit.
SCENARIO = """
duration_s = 3600.0
deck = { kind = "sine", amplitude_m = 0.05, period_s = 1.0, direction_deg = 90.0 }
sensing.kind = "cameras"
"""
# A Jetson as it comes, in a slow mode.
PRETEND_JETSON = r"""
groupadd --force --system render
printf '< POWER_MODEL ID=%s NAME=%s >\n' 0 15W 1 25W 2 MAXN_SUPER > /etc/nvpmodel.conf
printf '#!/bin/sh\nprintf pmode:%%04d "$2" > /var/lib/nvpmodel/status\n' > /usr/local/sbin/nvpmodel
chmod +x /usr/local/sbin/nvpmodel
mkdir -p /var/lib/nvpmodel && nvpmodel -m 0
"""


class Rig:
    def __init__(self, scratch, wheels):
        image = computers.make_image(scratch / "image")
        computers.leave_the_internet(CONTROL_ADDRESS)
        self.computers = [Computer(name, address, scratch / name, image) for name, address in ADDRESSES.items()]
        self.gnc, self.payload, self.mapping, self.station = self.computers
        for computer in self.computers:
            computer.power_on()
        self.station.sh("dpkg --purge chrony")  # For the playbook to install, from apt's cache.
        self.gnc.sh("echo 0 > /opt/brake")
        self.payload.sh(PRETEND_JETSON)
        for computer, frames in ((self.payload, "boom_frame"), (self.mapping, "tip_frame")):
            computers.plug_in_camera(self.gnc, computer, REHEARSAL_PORT + PORT_OFFSETS[frames])

        self.site = shutil.copytree(PROJECT / "deploy/example", scratch / "site")
        (self.site / "endpoints.json").write_text(endpoints_json())
        (self.site / "scenario.toml").write_text(SCENARIO)
        make_keys(self.site / "keys", "listener")
        self._variables = {
            "ansible_user": "steadyhook-lab",
            "ansible_ssh_common_args": f"-F {image}/ssh_config",
            "ansible_ssh_timeout": 120,
            "steadyhook_wheels": str(wheels),
        }
        (scratch / "home").mkdir()
        self._environment = {name: value for name, value in os.environ.items() if not re.match(OUTER_MAKE, name)}
        self._environment |= {"HOME": str(scratch / "home"), "TMPDIR": str(scratch / "home")}

    def describe(self, config, **variables):
        """Fill in the example, as a lab would."""
        (self.site / "crane.toml").write_text(config)
        (self.site / "group_vars").mkdir(exist_ok=True)
        (self.site / "group_vars/all.json").write_text(json.dumps(self._variables | variables))

    def make(self, target, *arguments, check=True):
        started = time.monotonic()
        inventory = f"INVENTORY={self.site}/inventory.yml"
        result = run("make", "-C", PROJECT, target, inventory, *arguments, check=check, env=self._environment)
        print(f"make {target} took {time.monotonic() - started:.0f} s\n{result.stdout}")
        return result

    def on_each(self, script):
        return [computer.sh(script) for computer in self.computers]

    def release(self):
        """Which all the computers must agree on."""
        [release] = set(self.on_each(f"readlink {CURRENT}"))
        return Path(release).name

    def pids(self):
        return self.on_each("steadyhookctl pid all || true")

    def status(self):
        return json.loads(self.gnc.sh(f"steadyhook status --json --config {CURRENT}/config.toml 2> /dev/null || true"))

    def wait_until_heard(self):
        return wait_for(lambda: (status := self.status())["crane"] != "unknown" and status, "GNC")

    def start_script(self):
        self.station.sh("steadyhookctl stop operator; steadyhookctl start scripted_operator")

    def outputs(self):
        """The last of what every process printed, for a failure's report."""
        files = [path for each in self.computers for path in sorted(each.root.glob("var/log/steadyhook/*.log"))]
        return "\n".join(f"== {path}\n{path.read_text(errors='replace')[-2500:]}" for path in files)

    @contextmanager
    def listener(self, name="listener"):
        """To the rehearsal, on the gnc computer's side of every fault. The site's keys include `listener` alone."""
        keys = self.site / f"{name}-keys"
        others = shutil.ignore_patterns("192*_secret", *(() if name == "listener" else ("listener.*",)))
        shutil.copytree(self.site / "keys", keys, ignore=others, dirs_exist_ok=True)
        make_keys(keys, name)
        hosts = Hosts(gnc=self.gnc.address, sim=self.gnc.address)
        with self.gnc.network():
            listener = Listener(Network(base_port=REHEARSAL_PORT, hosts=hosts, keys_folder=keys))
        try:
            if name == "listener":
                wait_for(lambda: listener.now_s > 0 and listener.state.header.valid, "the simulator and GNC")
            yield listener
        finally:
            listener.close()


def changes(output):
    """From a playbook's recap: how many tasks changed something on each computer."""
    return {name: int(count) for name, count in re.findall(r"^(\S+) +: ok=\d+ +changed=(\d+)", output, re.MULTILINE)}


class Listener:
    def __init__(self, network):
        self.now_s, self.strikes = 0.0, 0
        self.state, self.verdict = GncState(), None
        self._alarms = {}  # GNC's, by code and text: when each was last heard.
        self._story = ""
        self._bus = Bus(network, "listener", ["gnc_state", "health", "truth", "verdict"], ("sim", "gnc"))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def wait_for(self, condition, what, within_s):
        """`within_s` is simulated time, so the machine's load does not matter. A strike ends the wait."""
        deadline_s, last_heard = self.now_s + within_s, (self.now_s, time.monotonic())
        while not condition():
            assert self.strikes == 0, f"a strike while waiting for {what}: {self.verdict}"
            assert self.now_s < deadline_s, f"no {what} within {within_s} s: {self._story}"
            if self.now_s != last_heard[0]:
                last_heard = (self.now_s, time.monotonic())
            assert time.monotonic() - last_heard[1] < computers.PATIENCE_S, "the simulator's clock has stopped"
            time.sleep(0.02)

    def wait(self, duration_s):
        until_s = self.now_s + duration_s
        self.wait_for(lambda: self.now_s >= until_s, "end of the wait", 2 * duration_s + 60)

    def alarmed(self, pattern, since_s):
        return any(re.match(pattern, text) and heard_s > since_s for text, heard_s in self._alarms.items())

    def close(self):
        self._stop.set()
        self._thread.join()
        self._bus.close()

    def _listen(self):
        while not self._stop.wait(0.02):
            for topic, message in self._bus.receive():
                if topic == "truth":
                    self.now_s, self.strikes = message.header.sample_s, message.strikes
                elif topic == "verdict":
                    self.verdict = message
                else:
                    self._alarms = self._alarms | {f"{each.code}: {each.text}": self.now_s for each in message.alarms}
                if topic == "gnc_state":
                    self._note(message)

    def _note(self, state):
        self.state = state
        story = f"{GncState.Mode.Name(state.mode)} {state.phase} {[alarm.code for alarm in state.alarms]}"
        if not self._story.startswith(story):
            print(f"{self.now_s:7.2f} s  {story} {state.reason}")
        self._story = f"{story} {state.reason} {state.refusal}"
