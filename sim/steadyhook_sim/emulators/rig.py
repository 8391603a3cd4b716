"""The simulated crane behind emulated devices."""

from collections.abc import Sequence

from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook_sim.emulators.mru import MruEmulator
from steadyhook_sim.emulators.odrive import ODriveEmulator
from steadyhook_sim.emulators.quickset import QuickSetEmulator
from steadyhook_sim.emulators.vn100 import Vn100Emulator
from steadyhook_sim.emulators.wire import Wire
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.sensors.timing import Ticker


class EmulatedRig:
    """A node in the simulator's place. Drive speeds, joint readings and IMU samples pass only as the devices' bytes.

    The scenario's `plant` lies behind them: the speeds that they set reach its late, limited drives, and they report
    its motor-side encoders and its shaken IMUs.

    It makes the serial ports that `config.devices` names. The winch's only brake is the one on `brake_output`: with
    that released and the motor off, the load runs down.
    """

    name = "sim"
    period_s = 0.001  # Finer than the plant's step, for the time that bytes take.
    subscribes: tuple[str, ...] = ("gnc_state",)

    def __init__(self, scenario: Scenario, config: Config, seed: int) -> None:
        devices = config.devices
        if not (devices.positioner and devices.positioner.port and devices.winch and devices.winch.brake_output):
            raise ValueError("the emulated rig needs a positioner on a serial port and a winch with a brake output")
        unpolled = config.crane.model_copy(update={"poll_period_s": 0.0})  # Here the driver does the polling.
        self.sim = SimNode(scenario, config.model_copy(update={"crane": unpolled}), seed)
        self.imus = {
            topic: Vn100Emulator(Wire(settings.port), settings.mounting_deg, settings.sensor_port)
            for topic, settings in (("imu_base", devices.imu_base), ("imu_boom", devices.imu_boom))
            if settings
        }
        self.mru = MruEmulator(devices.mru) if devices.mru else None
        self.positioner = QuickSetEmulator(Wire(devices.positioner.port), devices.positioner)
        self.winch = ODriveEmulator(devices.winch)
        self._brake_output, self._falling_mps = devices.winch.brake_output, config.crane.hoist_rate_mps
        self._steps = Ticker(1 / self.sim.period_s)
        self._inbox: list[Envelope] = []

    @property
    def braked(self) -> bool:
        return self._brake_output.read_bytes()[:1] != b"1"

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        self._inbox += inbox
        stepping = self._steps.fires(now_s)
        outputs = []
        for topic, message in self.sim.step(now_s, self._inbox) if stepping else ():
            if topic in self.imus:
                force, rate = message.specific_force_mps2, message.angular_rate_radps
                self.imus[topic].measure(now_s, (force.x, force.y, force.z), (rate.x, rate.y, rate.z))
            elif topic not in ("joints", "imu_base", "imu_boom", "deck_pose" if self.mru else ""):
                outputs.append(Envelope(topic, message))
        if self.mru:
            self.mru.relay(now_s, self.sim.base)
            self.mru.serve(now_s)
        for imu in self.imus.values():
            imu.serve(now_s)
        drives, since_s = self.sim.plant.drives, now_s - self.sim.plant.time_s
        slew, luff, length_m = (drive.position + drive.rate * since_s for drive in drives)
        *rates_radps, rate_mps = (drive.rate for drive in drives)
        self.positioner.serve(now_s, (slew, luff), rates_radps)
        self.winch.serve(now_s, length_m, rate_mps)
        if stepping:
            self._inbox = []
            hoist = 0.0 if self.braked else self.winch.speed_mps if self.winch.closed_loop else self._falling_mps
            speeds = DriveSetpoint(header=valid_header(now_s), rate=to_joints((*self.positioner.speeds_radps, hoist)))
            self.sim.step(now_s, [Envelope("drive_setpoint", speeds)])
        return outputs

    def close(self) -> None:
        for wire in (self.positioner.wire, *(imu.wire for imu in self.imus.values())):
            wire.unplug()
        if self.mru:
            self.mru.close()
        self.winch.close()
        self.sim.close()
