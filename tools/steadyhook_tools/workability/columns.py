"""What buoys and hindcasts call their columns."""

import re
from collections.abc import Mapping

from steadyhook.errors import InputError
from steadyhook.inputs.names import called
from steadyhook.inputs.table import Table

# A space stands for an underscore or none.
_NAMES = {
    "hs_m": (
        r"(total )?(wave )?(h s|h m[0o]|h sign?|swh|vhm0|wvht|htsgw(sfc)?|wssh|(sign? |significant )?wave (height|ht)"
        r"|significant height( of combined wind waves and swell)?|sea surface wave significant height)"
        r"(_(hs|hm0|sig|significant|total))*(_\d+)?(_(m|cm|mm|ft))?"
    ),
    "tp_s": (
        r"(wave )?(t p|tpeak|dpd|pp1d|vtpk|perpw(sfc)?|(peak|dominant) (wave )?(period|wpd)|period peak"
        r"|sea surface wave period at variance spectral density maximum)(_tp)?(_\d+)?(_s)?"
    ),
    "direction_deg": (
        r"((mean |peak |dominant )?(wave )?(mean |peak )?(direction|dir)|(wave )?(dp|dm)|mwd|vmdr|vped|dir[pm]|[mp]dir"
        r"|thq|dirpw(sfc)?|sea surface wave (from|to) direction( at variance spectral density maximum)?)"
        r"(_(\d+|deg|degt|rad|t|n|true|coming|from|going|to|towards))*"
    ),
    "wave_deg": "wave_deg",
    "time": (
        r"(valid |utc |unix |epoch |wave |obs(ervation)? )?(t|time|time stamp|date time( stamp)?|utc|epoch)"
        r"(_(index|utc|gmt|z|unix|epoch|iso|ms|s))*"
    ),
    "date": r"(utc_)?date(_utc|_gmt)?",
    "site": r"(station|stn|site|buoy|platform|location)( (id|name|code|no|number))?|(point|node) id",
    "latitude": r"lat(itude)?(_(deg|n|north))*",
    "longitude": r"lon(g|gitude)?(_(deg|e|east))*",
}
_PATTERNS = {role: re.compile(rf"(?:{names.replace(' ', '_?')})(_\d+)?") for role, names in _NAMES.items()}


def candidates(names: list[str], role: str, given: Mapping[str, str], meanings: Mapping[str, str]) -> list[str]:
    """The columns that may have this role. `meanings` are NetCDF's standard names."""
    if role in given:
        return called(names, given[role]) if given[role] else []
    return [name for name in names if any(map(_PATTERNS[role].fullmatch, (name, meanings.get(name, ""))))]


class Columns:
    """Finds a table's columns, and remembers which were asked for."""

    def __init__(self, table: Table, given: Mapping[str, str], meanings: Mapping[str, str]) -> None:
        self.table, self.given, self.meanings = table, given, meanings
        self.used: set[str] = set()
        filled = table.frame[:100].notna().any()
        table.names = [name or f"column_{place + 1}" * bool(filled[place]) for place, name in enumerate(table.names)]
        table.names = [
            f"{name}_{count}" if name and (count := table.names[: place + 1].count(name)) > 1 else name
            for place, name in enumerate(table.names)
        ]
        for role, name in given.items():
            if name and not called(table.names, name):
                raise InputError(f"{table.path}: --column {role}={name[:40]}: no such column among {table.listing}")
        self._allowed = table.names

    def keep_to(self, names: list[str]) -> None:
        """Where the same quantities come in several groups, the one to look in."""
        self._allowed = names

    def all(self, role: str) -> list[str]:
        found = candidates(self.table.names, role, self.given, self.meanings)
        return [name for name in found if name in self._allowed] or found

    def one(self, role: str) -> str | None:
        found = self.all(role)
        if role == "time" and "valid_time" in found:  # Beside it, `time` is when the forecast was made.
            found = ["valid_time"]
        first = self.table.names[0]
        if role == "time" and not found and first in ("column_1", "unnamed_0") and not self.table.is_numeric(first):
            found = [first]  # pandas writes an index of times with no name.
        if len(found) > 1:
            way = f"give --column {role if role in ('hs_m', 'tp_s', 'direction_deg', 'site') else 'time'}=NAME"
            raise InputError(f"{self.table.path}: {' and '.join(found[:6])} could each be {role}; {way}")
        self.used.update(found)
        return found[0] if found else None
