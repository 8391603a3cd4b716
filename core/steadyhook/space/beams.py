"""The crane's beams against the map. `machine/working_range.py` defines sweep, outreach and posture."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine import Machine
from steadyhook.space.deck_grid import Grid


class Rays:
    """The crane's plane at each sweep, seen from above. They are a cell apart at the tip, and sampled twice a cell."""

    def __init__(self, grid: Grid, machine: Machine, thickness_m: float) -> None:
        """`thickness_m` is from a beam's axis to whatever it must not touch."""
        reach, span_m, step = machine.range, machine.span_m, grid.cell_m / 2
        self._machine, self._thickness_m = machine, thickness_m
        self.whole = whole = 2 * math.pi if reach.turns else -2 * grid.origin_m  # The sweep that they share out.
        self.count = math.ceil(whole * float(reach.lever_m(span_m)) / grid.cell_m)
        self.pitch = whole / self.count
        self.along_m = along = np.arange(step if reach.turns else -span_m - thickness_m, span_m + thickness_m, step)
        sweeps = (self.pitch * np.arange(self.count) + whole / 2) % whole - whole / 2
        self.cells = grid.flat(*np.broadcast_arrays(*reach.join(sweeps, along[:, None])))  # Samples × rays.
        # A beam is wide enough to cover each of these rays beside its own, for this many samples from the first.
        sideways = np.arange(-(self.count // 12), self.count // 12 + 1)
        covered = (reach.lever_m(along) * self.pitch * (np.abs(sideways[:, None]) - 1) < thickness_m).sum(axis=1)
        self.sideways, self.covered = sideways[covered > 0], covered[covered > 0]

    def undersides_m(self, postures: Array) -> Array:
        """Samples × postures: the most that may stand there. It is infinite where no beam passes over."""
        reach, thickness_m, along_m = self._machine.range, self._thickness_m, self.along_m[:, None]
        half_m = (self.along_m[1] - self.along_m[0]) / 2
        undersides_m = np.full((len(along_m), len(postures)), np.inf)
        for ends in self._machine.beams_m((0.0, *postures.T)):
            start, end = (out + 1j * up + 0 * postures[:, 0] for out, up in map(reach.in_plane, ends))
            beam = end - start
            way = beam / np.abs(beam)
            for side_m in (along_m - half_m, along_m + half_m):
                # The beam is a row of discs. The one that comes lowest here is found as if it had no ends.
                run_m = side_m - (thickness_m * way.imag * np.sign(way.real) + start.real)
                share = np.clip(run_m / (beam.real + 1e-12), 0, 1)
                bulge_m2 = thickness_m**2 - (side_m - start.real - share * beam.real) ** 2
                lowest_m = start.imag + share * beam.imag - np.sqrt(np.abs(bulge_m2))
                np.minimum(undersides_m, lowest_m, out=undersides_m, where=bulge_m2 >= 0)
        return undersides_m
