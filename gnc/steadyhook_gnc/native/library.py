"""The compiled library, as Python calls on arrays."""

import ctypes
import functools
import math
import weakref
from pathlib import Path

import acados
import numpy as np

from steadyhook.arrays import Array
from steadyhook_gnc.layout import Cost, Limits, Margin, Model, Points, Stage, State, Step
from steadyhook_gnc.native.build import library_path

_DOUBLE = np.dtype(float)
_first_byte = ctypes.c_char.from_buffer
_TYPES = {"p": ctypes.c_void_p, "i": ctypes.c_int, "d": ctypes.c_double, "v": None}
_SIGNATURES = {  # The result, then the arguments.
    "map_rows": "v pipipipi",
    "all_finite": "i ip",
    "solver_create": "p d",
    "solver_free": "v p",
    "solver_weigh": "v ppppp",
    "solver_prepare": "v pppppppp",
    "solver_finish": "i pppppi",
    "solver_respond": "i ppp",
    "solver_active": "i p",
    "barrier_limits": "v iippppp",
    "count_flat_out": "v idpppp",
    "relative_covariance": "v ppppp",
    "margins": "v ipppppiipp",
    "barrier_trial": "v ppdpp",
    "outlook": "v ippp",
    "signal_write": "v pipp",
    "signal_append": "v piipp",
    "signal_means": "v pddip",
    "deck_motion": "v ppddip",
    "regression_predict": "v ppp",
    "regression_learn": "v ppd",
    "filter_run": "v pdip",
    "filter_ahead": "i ppddpp",
    "response_errors": "v ipidpippp",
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

    def __init__(self, intervals: int) -> None:
        path = library_path(intervals)
        for name in ("blasfeo", "hpipm", "qpOASES_e", "acados"):
            ctypes.CDLL(str(Path(acados.LIB_DIR) / f"lib{name}.so"), ctypes.RTLD_GLOBAL)
        self.intervals = intervals
        self.c = c = ctypes.CDLL(str(path))
        for name, signature in _SIGNATURES.items():
            function = getattr(c, name)
            function.restype, *arguments = (_TYPES[letter] for letter in signature.replace(" ", ""))
            function.argtypes = arguments
        self.advance = Kernel(c, "advance", State.size, Step.size, State.size)
        self.points = Kernel(c, "points", State.size, Model.size, Points.size)


@functools.cache
def load(intervals: int) -> Library:
    return Library(intervals)


class Solver:
    """One acados solver. Fill the arrays in place, one row per stage, and call `prepare` and then `finish`.

    To reset it, make a new one: NaN can survive acados' own reset.
    """

    def __init__(self, library: Library, interval_s: float) -> None:
        stages = library.intervals + 1
        widths = (Stage.size, Cost.size, Limits.size, Limits.size, State.size, 3)
        self._numbers = np.zeros(stages * sum(widths) + State.size + 3)
        *blocks, rest = np.split(self._numbers, stages * np.cumsum(widths))
        self.state, self.last_command = np.split(rest, [State.size])
        arrays = [block.reshape(stages, -1) for block in blocks]
        self.parameters, self.targets, self.lower, self.upper, self.states = arrays[:5]
        self.commands = arrays[5][:-1]
        self._to_prepare = [address(array, array.size) for array in (*arrays, self.last_command)]
        finishing = (self.parameters, self.state, self.states, self.commands)
        self._to_finish = [address(array, array.size) for array in finishing]
        self._everything = (self._numbers.size, address(self._numbers, self._numbers.size))
        self._is_prepared = False
        self._c = library.c
        self._solver = library.c.solver_create(interval_s)
        if not self._solver:
            raise RuntimeError("the solver could not be created: acados failed, or memory ran out")
        weakref.finalize(self, library.c.solver_free, self._solver)

    def weigh(self, running: Array, terminal: Array, linear: Array, quadratic: Array) -> None:
        """Weights laid out as `Cost`, per second and at the end, and penalties laid out as `Limits`."""
        arrays = (np.diag(running), np.diag(terminal), linear.astype(float), quadratic.astype(float))
        sizes = (Cost.size**2, Cost.terminal_size**2, Limits.size, Limits.size)
        self._c.solver_weigh(self._solver, *map(address, arrays, sizes))

    def set_barrier(self, margins: Array, trusted: int) -> None:
        """The barrier's limits, from rows of `Margin` along the guess. `limits.c` says what they are."""
        intervals, (parameters, _, lower, _, states, commands, _) = len(self.commands), self._to_prepare
        rows = address(margins, (intervals + 1) * Margin.size)
        self._c.barrier_limits(intervals, trusted, rows, states, commands, parameters, lower)

    def prepare(self) -> None:
        """Linearise about the guess in `states` and `commands`. After this only the parameters' models may change."""
        self._is_prepared = self._is_finite()
        if self._is_prepared:
            self._c.solver_prepare(self._solver, *self._to_prepare)

    def finish(self, state: Array, shortcut: bool = True) -> bool:
        """Solve from a state. True only if the problem was finite and the QP converged to a finite plan.

        Without `shortcut` it goes straight to the interior-point method, which is otherwise the last resort.
        """
        ready, self._is_prepared, self.state[:] = self._is_prepared, False, state
        ready = ready and self._is_finite()
        return ready and self._c.solver_finish(self._solver, *self._to_finish, shortcut) == 0 and self._is_finite()

    @property
    def constrained(self) -> bool:
        """A limit was active in the last solve."""
        return bool(self._c.solver_active(self._solver))

    @property
    def took_shortcut(self) -> bool:
        """The last solve did without the interior-point method."""
        return bool(self._c.solver_active(self._solver) >= 0)

    def response(self) -> Array | None:
        """3 × stages × `State`: how the last solution's states change with each first command, when the later
        commands make up for it as the cost would have them. None if that cannot be solved."""
        commands, states = np.empty((3, 3)), np.empty((3, self.states.size))
        failed = self._c.solver_respond(self._solver, address(commands, 9), address(states, states.size))
        if failed or not math.isfinite(states.sum()) or not abs(np.linalg.det(commands)) > 0:
            return None
        return (np.linalg.inv(commands) @ states).reshape(3, *self.states.shape)

    def _is_finite(self) -> bool:
        return bool(self._c.all_finite(*self._everything))
