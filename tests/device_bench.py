"""The real drivers and the emulators on one simulated clock, over real ptys and python-can's virtual bus."""

import tomli_w

from steadyhook.config.real_drives import on_a_rig
from steadyhook.lockstep import Lockstep
from steadyhook_sim.emulators.odrive import endpoints_json


def rig_table(folder, variant="ptcr-96"):
    """A configuration in which no sign, zero or mounting is the trivial one."""
    (folder / "endpoints.json").write_text(endpoints_json())
    (folder / "brake").write_text("0")
    top = 255 if variant == "ptcr-96" else 127
    return {
        "crane": {"poll_period_s": 0.1 if variant == "ptcr-96" else 0.12},
        "workspace": {"free_above_m": 1.0, "free_radius_m": 1.0},
        "devices": {
            "imu_base": {"port": str(folder / "base"), "mounting_deg": [0.0, 0.0, 90.0]},
            "imu_boom": {"port": str(folder / "boom"), "mounting_deg": [180.0, 10.0, -90.0], "sensor_port": 2},
            "positioner": {
                "variant": variant,
                "port": str(folder / "positioner"),
                "pan": {"speeds_degps": [[2, 0.2], [top // 2, 20.0], [top, 50.0]], "angle_sign": -1, "zero_deg": 12.0},
                "tilt": {"speeds_degps": [[2, 0.1], [top // 2, 10.0], [top, 25.0]], "jog_sign": -1, "zero_deg": 40.0},
            },
            "winch": {
                "interface": "virtual",
                "channel": str(folder),
                "node_id": 3,
                "endpoints_file": str(folder / "endpoints.json"),
                "travel_per_turn_m": 0.02,
                "sign": -1,
                "zero_m": 0.3,
                "brake_output": str(folder / "brake"),
            },
        },
    }


class WholeRig:
    """GNC, the guard, the drivers, the emulators and the simulator, in `sea` at Hs 1 m.

    `table` is the configuration, by default `rig_table`. An `operator` takes the place of the scripted one.
    """

    def __init__(self, folder, seed=0, variant="ptcr-96", settings=(), as_on_a_rig=False, table=None, operator=None):
        from steadyhook_gnc.node import GncNode
        from steadyhook_operator.script import ScriptedOperator
        from steadyhook_sim.emulators.rig import EmulatedRig
        from steadyhook_sim.scenario import load_scenario
        from steadyhook_tools.devices import make_device_node

        (folder / "rig.toml").write_text(tomli_w.dumps(table or rig_table(folder, variant)))
        self.scenario, config = load_scenario(
            "sea", ["deck.hs_m=1.0", f"config={folder / 'rig.toml'}", *settings], seed
        )
        self.world = EmulatedRig(self.scenario, config, seed)
        self.devices = {name: make_device_node(name, config) for name in config.devices.processes}
        self.drives, sensors = self.devices["drives"], [node for node in self.devices.values() if node.name != "drives"]
        self.latest = {}
        nodes = [self.drives, self.world, *sensors, operator or ScriptedOperator(config, self.scenario.orders)]
        nodes.append(GncNode(on_a_rig(config) if as_on_a_rig else config))
        self.lockstep = Lockstep(nodes, [lambda envelope: self.latest.update([envelope])])

    @property
    def gnc(self):
        return self.latest["gnc_state"]

    @property
    def alarms(self):
        return {alarm.code for node in (self.gnc, *self.devices.values()) for alarm in node.alarms}

    def run(self, duration_s, until=lambda: False):
        """Whether `until` came true."""
        self.lockstep.run_until(self.lockstep.now_s + duration_s, lambda: "gnc_state" in self.latest and until())
        return until()

    def close(self):
        for node in (*self.devices.values(), self.world):
            node.close()
