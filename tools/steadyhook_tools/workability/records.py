"""What the readers of wave files are told, and what they hand on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from steadyhook.arrays import Array
from steadyhook.errors import InputError
from steadyhook.inputs.dates import DateOrder

ROLES = ("time", "hs_m", "tp_s", "direction_deg", "wave_deg", "flag", "site")
MAX_RECORDS = 10_000_000
_NO_DENSITY = 999.0  # NDBC's mark. Its other marks are from 9999 up.


@dataclass(frozen=True)
class Reading:
    """What a file may leave open. Each field is an option of `steadyhook workability`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The column for some of `ROLES`. An empty name says that there is none."""
    site: str | None = None
    height_unit: Literal["m", "cm", "mm", "ft"] | None = None
    date_order: DateOrder | None = None
    time_unit: str | None = None
    direction: Literal["from", "to"] | None = None
    good_status: str | None = None

    def __post_init__(self) -> None:
        if unknown := [role for role in self.columns if role not in ROLES]:
            raise InputError(f"--column {unknown[0][:40]}: expected ROLE=NAME, with a role from {', '.join(ROLES)}")


class Spectra(NamedTuple):
    times_s: Array
    frequency_hz: Array
    density: Array
    """Time × frequency, in m²/Hz."""

    @property
    def widths_hz(self) -> Array:
        """A band reaches half-way to each neighbour."""
        return np.asarray(np.gradient(self.frequency_hz))

    def sea_state(self) -> tuple[Array, Array]:
        """Hs = 4 √(Σ S Δf), and Tp from the densest band. NaN where a band has no value."""
        density = self.density
        whole = ((density >= 0) & (density != _NO_DENSITY) & (density < 10 * _NO_DENSITY)).all(axis=1)
        hs_m = 4 * np.sqrt(np.where(whole, density @ self.widths_hz, np.nan))
        return hs_m, np.where(whole, 1 / self.frequency_hz[density.argmax(axis=1)], np.nan)


@dataclass(frozen=True)
class Records:
    format: str
    values: Array
    """n × 5: Unix time, Hs, Tp, the compass direction that the waves come from, and `deck.wave_deg`. NaN for none."""
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    """By role, why a column that not every assessment needs could not be read."""
    spectra: Spectra | None = None


def checked_bands(source: object, frequency_hz: Array) -> Array:
    if len(frequency_hz) < 2 or not (np.diff(frequency_hz, prepend=0) > 0).all():
        raise InputError(f"{source}: the frequencies of the spectrum do not rise from above zero")
    return frequency_hz
