"""What the tests of the plant share."""

import numpy as np
from scipy.spatial.transform import Rotation

from steadyhook.config.crane import Crane
from steadyhook_sim.plant import STEP_S
from steadyhook_sim.scenario import Hardware, PlantTable

REFERENCE_CRANE = Crane()


class SixAxes:
    amplitude = np.array((0.04, 0.05, 0.03, 0.06, 0.04, 0.05))
    frequency = np.array((2.1, 6.3, 3.7, 2.3, 4.1, 1.7))
    phase = np.arange(6.0)

    def sample(self, times_s):
        angle = np.outer(times_s, self.frequency) + self.phase
        pose = self.amplitude * np.sin(angle)
        return pose, self.amplitude * self.frequency * np.cos(angle), -(self.frequency**2) * pose

    def frame(self, time_s):
        pose = self.sample([time_s])[0][0]
        return Rotation.from_euler("xyz", pose[3:]).as_matrix(), pose[:3]


def hardware(seed=0, crane=REFERENCE_CRANE, **keys):
    return Hardware.draw(PlantTable(**{"kind": "ideal"} | keys), crane, seed)


def trace(plant, steps, read, setpoints=(0.0, 0.0, 0.0)):
    return np.array([(plant.step(setpoints), read())[1] for _ in range(steps)])


def frequency_hz(signal):
    spectrum = np.abs(np.fft.rfft((signal - signal.mean()) * np.hanning(len(signal)), 1 << 15))
    return np.fft.rfftfreq(1 << 15, STEP_S)[spectrum.argmax()]


def xyz(vector):
    return np.array((vector.x, vector.y, vector.z))
