"""The compiled library, as Python calls on arrays."""

import ctypes
import functools

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Chain, Machine
from steadyhook_gnc.layout import DRIVES, BoomPose, Model, Points, Shape, State, Step
from steadyhook_gnc.native.build import library_path

_DOUBLE = np.dtype(float)
_first_byte = ctypes.c_char.from_buffer
_TYPES = {"p": ctypes.c_void_p, "i": ctypes.c_int, "d": ctypes.c_double, "v": None}
_SIGNATURES = {  # The result, then the arguments.
    "map_rows": "v pipipipi",
    "roll_out": "v ipp",
    "discretise": "v ippp",
    "signal_write": "v pipp",
    "signal_append": "v piipp",
    "signal_means": "v pddip",
    "deck_motion": "v ppddidp",
    "filter_run": "v pdip",
    "filter_ahead": "i ppddpp",
    "drive_speeds": "v ipidpp",
}


def address(array: Array, size: int, written: bool = False) -> int:
    """Where an array is, for C that takes `size` doubles in row order from there. The caller keeps it alive.

    Raises ValueError for any other array. C checks nothing, so each pointer that it gets comes from here.
    """
    if array.size != size or (array.dtype is not _DOUBLE and array.dtype != _DOUBLE):
        raise ValueError(f"compiled code needs {size} doubles, and got {array.dtype} in the shape {array.shape}")
    try:
        where = ctypes.addressof(_first_byte(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # Strided, read-only or empty. This way takes several times as long.
        if not array.flags.c_contiguous:
            raise ValueError(f"compiled code needs contiguous rows, and got the strides {array.strides}") from None
        if written and not array.flags.writeable:
            raise ValueError("compiled code would write to a read-only array") from None
        where = array.ctypes.data
    if where % 8 and size:
        raise ValueError("compiled code needs an aligned array")
    return where


class Kernel:
    """A function of two vectors. Give either as a matrix to apply it to each row."""

    def __init__(self, library: ctypes.CDLL, name: str, first: int, second: int, result: int) -> None:
        self._map_rows = library.map_rows
        self._function = ctypes.cast(getattr(library, f"kernel_{name}"), ctypes.c_void_p)
        self._widths, self._vectors = (first, second), ((first,), (second,))
        self._result = result

    def __call__(self, first: Array, second: Array) -> Array:
        first, second = np.ascontiguousarray(first, float), np.ascontiguousarray(second, float)
        if (first.shape, second.shape) == self._vectors:  # The usual case, which is worth a short way.
            out, (one, other), size = np.empty(self._result), self._widths, self._result
            self._map_rows(self._function, 1, address(first, one), 0, address(second, other), 0, address(out, size), 0)
            return out
        rows = first.shape[:-1] or second.shape[:-1]
        if (first.shape[-1], second.shape[-1]) != self._widths or second.shape[:-1] not in ((), rows):
            raise ValueError(f"expected rows of {self._widths} numbers, got {first.shape} and {second.shape}")
        out = np.empty((*rows, self._result))
        self._map_rows(
            self._function,
            out.size // self._result,
            address(first, first.size),
            first.shape[-1] * (first.ndim > 1),
            address(second, second.size),
            second.shape[-1] * (second.ndim > 1),
            address(out, out.size),
            self._result,
        )
        return out


class Library:
    """`kernels.py` says what each kernel computes. `c` has the functions of this folder's C files."""

    def __init__(self, chain: Chain) -> None:
        self.drives = len(chain.links) + 1
        self.c = c = ctypes.CDLL(str(library_path(chain)))
        for name, signature in _SIGNATURES.items():
            function = getattr(c, name)
            function.restype, *arguments = (_TYPES[letter] for letter in signature.replace(" ", ""))
            function.argtypes = arguments
        self.boom = Kernel(c, "boom", State.size, Model.size, BoomPose.size)
        self.points = Kernel(c, "points", State.size, Model.size, Points.size)
        self.points_jacobian = Kernel(c, "points_jacobian", State.size, Model.size, Points.planned.stop * State.size)
        self.safety = {name: Kernel(c, name, 6, Shape.size, 2) for name in ("funnel", "paper")}
        self.safety_gradient = {name: Kernel(c, f"{name}_gradient", 6, Shape.size, 2 * 6) for name in self.safety}

    def roll_out(self, state: Array, steps: Array) -> Array:
        """The state, and what it becomes after each of the rows of `Step` in turn."""
        states = np.empty((len(steps) + 1, State.size))
        states[0] = state
        self.c.roll_out(len(steps), address(steps, len(steps) * Step.size), address(states, states.size))
        return states

    def discretise(self, states: Array, steps: Array) -> Array:
        """For each state and `Step`, the Jacobian of the next state by that one and by the command."""
        count, states, steps = len(states), np.ascontiguousarray(states), np.ascontiguousarray(steps)
        jacobians = np.empty((count, State.size, State.size + DRIVES))
        given = (address(states, count * State.size), address(steps, count * Step.size))
        self.c.discretise(count, *given, address(jacobians, jacobians.size))
        return jacobians


def load(config: Config) -> Library:
    return _load(Machine.of(config.crane).chain)


_load = functools.lru_cache(Library)
