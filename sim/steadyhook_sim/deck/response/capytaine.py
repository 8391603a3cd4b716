"""A dataset that Capytaine exported: its motions, or the forces and matrices that they follow from.

Its axes are forward, to port and up, its directions run anticlockwise, and time goes as e^(-iωt), so its phases lag.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from steadyhook.errors import InputError
from steadyhook.inputs.netcdf import open_netcdf
from steadyhook_sim.deck.response.raw import Complex, RawResponse, absent_motions
from steadyhook_sim.deck.ship import Axis

MAX_DEGREES_OF_FREEDOM = 120
MAX_UNPACKED_BYTES = 128 << 20
_MOTIONS = ("RAO", "rao", "__xarray_dataarray_variable__")
_MATRICES = ("inertia_matrix", "hydrostatic_stiffness", "added_mass", "radiation_damping")
_FORCES = ("excitation_force", "Froude_Krylov_force", "diffraction_force")
_FREQUENCY, _DIRECTION, _MOVING, _PUSHED = "frequency", "wave_direction", "radiating_dof", "influenced_dof"
_COORDINATES = ("omega", "period", "complex", "forward_speed", "rotation_center", _DIRECTION, _MOVING, _PUSHED)


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray


def read_capytaine(path: Path, data: bytes) -> RawResponse:
    with open_netcdf(path, data, MAX_UNPACKED_BYTES) as file:
        used = {name: file[name] for name in (*_MOTIONS, *_MATRICES, *_FORCES, *_COORDINATES) if name in file.variables}
        variables = {name: Variable(tuple(map(str, each.dims)), each.values) for name, each in used.items()}
        for name in {_MOVING, _PUSHED} & set(variables):  # A classic file may hold its names as bytes.
            variables[name] = variables[name]._replace(values=variables[name].values.astype(str))
    if not ({_DIRECTION, _MOVING} <= set(variables) and {"omega", "period"} & set(variables)):
        raise InputError(f"{path}: not a dataset of Capytaine's, which has omega, {_DIRECTION} and {_MOVING}")
    try:
        with np.errstate(all="ignore"):
            return _response(_Dataset(path, variables))
    except (ValueError, TypeError, KeyError, IndexError, np.linalg.LinAlgError) as error:
        raise InputError(f"{path}: the dataset's variables do not fit together ({str(error)[:200]})") from None


class _Dataset:
    def __init__(self, path: Path, variables: dict[str, Variable]) -> None:
        self.path, self.variables = path, variables
        dimensions, values = variables.get("omega") or variables["period"]
        self._frequency_name = dimensions[0]
        self.frequency_radps = values.astype(float) if "omega" in variables else math.tau / values
        self.motions = [str(name) for name in np.ravel(variables[_MOVING].values)]
        if len(self.motions) > MAX_DEGREES_OF_FREEDOM:
            raise InputError(f"{path}: has more than the limit of {MAX_DEGREES_OF_FREEDOM} degrees of freedom")
        speeds = variables.get("forward_speed", Variable((), np.zeros(1))).values
        if not (speeds == 0).any():
            raise InputError(f"{path}: forward_speed has no entry for zero speed")
        self._at_rest = int(np.argmin(np.abs(speeds)))

    def array(self, name: str, *wanted: str) -> Complex:
        """With the dimensions `wanted`, in that order. One that it lacks has length 1."""
        stated, values = self.variables[name]
        dimensions = [_FREQUENCY if each == self._frequency_name else each for each in stated]
        for each in [each for each in dimensions if each not in wanted]:
            parts = np.moveaxis(values, dimensions.index(each), 0)
            dimensions.remove(each)
            if each == "complex":
                values = parts[0] + 1j * parts[1]
            elif each == "forward_speed" or len(parts) == 1:
                values = parts[self._at_rest if each == "forward_speed" else 0]
            else:
                raise InputError(f"{self.path}: {name} has {len(parts)} values of {each}; select one before exporting")
        if _PUSHED in dimensions:  # In the order of the motions, so that the matrices are square.
            pushed = [str(each) for each in self.variables[_PUSHED].values]
            values = np.take(values, [pushed.index(each) for each in self.motions], dimensions.index(_PUSHED))
        absent = [each for each in wanted if each not in dimensions]
        values = values.reshape(values.shape + (1,) * len(absent))
        return values.transpose([[*dimensions, *absent].index(each) for each in wanted]).astype(complex)


def _response(dataset: _Dataset) -> RawResponse:
    variables, frequency = dataset.variables, dataset.frequency_radps
    if name := next((name for name in _MOTIONS if name in variables), None):
        motion, conversion = dataset.array(name, _FREQUENCY, _DIRECTION, _MOVING), f"took the motions in {name}"
    else:
        motion, conversion = _solve(dataset), "solved for the motions of the free hull, with no viscous damping"
    conversion += "; turned from z up, anticlockwise directions and lagging phases"
    if "rotation_center" in variables and (center := variables["rotation_center"].values).shape == (3,):
        conversion += "; the motion is that of the point ({:g}, {:g}, {:g}) m".format(*center)

    # With several bodies, a name is "body__Heave".
    body = dataset.motions[0].rpartition("__")[0]
    names = {f"{body}__{axis.name}".lstrip("_").lower(): axis for axis in Axis}
    columns = {names[each.lower()]: index for index, each in enumerate(dataset.motions) if each.lower() in names}
    warnings = absent_motions(columns)
    if others := [each[:40] for each in dataset.motions if each.lower() not in names]:
        warnings.append(f"did not use the degrees of freedom {', '.join(others)}")
    values = np.zeros((*motion.shape[:2], len(Axis)), complex)
    values[:, :, list(columns)] = motion[:, :, list(columns.values())]
    waves = (frequency > 0) & np.isfinite(frequency)
    solved = waves & np.isfinite(values).all(axis=(1, 2))
    if lost := int((waves & ~solved).sum()):
        warnings.append(f"did not use {lost} of the {waves.sum()} frequencies, for which the file has no result")
    direction = np.ravel(variables[_DIRECTION].values).astype(float).reshape(values.shape[1])
    if np.abs(direction).max() > math.tau + 1e-3:
        raise InputError(f"{dataset.path}: {_DIRECTION} must be in radians, but reaches {np.abs(direction).max():g}")
    raw = RawResponse("Capytaine", frequency[solved], direction, values[solved], conversion, warnings)
    return raw.converted(["z_up", "lag"])


def _solve(dataset: _Dataset) -> Complex:
    """(K − ω² (M + A) − iω B) x = F."""
    present = set(dataset.variables)
    forces = _FORCES[:1] if _FORCES[0] in present else _FORCES[1:]
    if absent := [name for name in (*_MATRICES, *forces) if name not in present]:
        raise InputError(
            f"{dataset.path}: has no RAO, and no {' or '.join(absent)} to work one out from. Give the body a "
            "center_of_mass and its hydrostatics before fill_dataset, or add dataset['RAO'] = cpt.post_pro.rao(dataset)"
        )
    mass, stiffness, added, damping = (dataset.array(name, _FREQUENCY, _PUSHED, _MOVING) for name in _MATRICES)
    force = np.sum([dataset.array(name, _FREQUENCY, _PUSHED, _DIRECTION) for name in forces], axis=0)
    frequency = dataset.frequency_radps[:, None, None]
    impedance = stiffness - frequency**2 * (mass + added) - 1j * frequency * damping
    usable = np.isfinite(impedance).all(axis=(1, 2)) & (dataset.frequency_radps > 0)
    motion = np.full(force.shape, np.nan, complex)
    motion[usable] = np.linalg.solve(impedance[usable], force[usable])
    return motion.transpose(0, 2, 1)
