"""NetCDF files, classic or version 4."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadyhook.errors import InputError

if TYPE_CHECKING:
    from xarray import Dataset

_CLASSIC, _HDF5 = (b"CDF\1", b"CDF\2", b"CDF\5"), b"\x89HDF"


def is_netcdf(data: bytes) -> bool:
    return data.startswith((*_CLASSIC, _HDF5))


@contextmanager
def open_netcdf(path: Path, data: bytes, max_unpacked_bytes: int) -> Iterator["Dataset"]:
    """Values are unpacked as they are used, so the block is covered too: damage raises `InputError`."""
    import xarray

    options: dict[str, Any] = {"engine": "scipy"}
    try:
        if data.startswith(_HDF5):
            _check_hdf5(path, data, max_unpacked_bytes)
            options = {"engine": "h5netcdf", "phony_dims": "sort"}
        with xarray.open_dataset(io.BytesIO(data), decode_timedelta=False, **options) as dataset:
            yield dataset
    except (InputError, ImportError):
        raise
    except Exception as error:  # The libraries meet a damaged file with errors of many kinds.
        raise InputError(f"{path}: not a readable NetCDF file ({' '.join(str(error).split())[:200]})") from None


def _check_hdf5(path: Path, data: bytes, max_bytes: int) -> None:
    """HDF5 can point into other files, and nothing but this one is to be read."""
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        for name in file:
            own = isinstance(file.get(name, getlink=True), h5py.HardLink)
            if not own or getattr(file[name], "is_virtual", False) or getattr(file[name], "external", None):
                raise InputError(f"{path}: has no {name[:40]} of its own, but a link to other data")
        if sum(getattr(each, "nbytes", 0) for each in file.values()) > max_bytes:
            raise InputError(f"{path}: unpacks to more than the limit of {max_bytes >> 20:,} MiB")
