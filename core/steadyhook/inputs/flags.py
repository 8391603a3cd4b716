"""Columns that say whether a row can be used."""

import re

import numpy as np
from numpy.typing import NDArray

from steadyhook.inputs.table import Table

FLAG = re.compile(
    r"(\w+_)?((in)?valid|good|ok|bad|suspect|(status|quality|flags?|q[caf]|qcflag)(?!_secondary|_tests)(_\w+)?)"
)
_YES, _NO = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}
_GOOD = {"ok", "good", "valid", "normal", "pass", "passed", "good_data", "probably_good", "probably_good_data"}
_BAD = {"bad", "invalid", "error", "fault", "fail", "failed", "suspect", "questionable", "missing", "bad_data"}


def flagged_bad(table: Table, name: str, good_codes: set[str] | None, advice: str) -> NDArray[np.bool_]:
    """Makers disagree on whether 0 or 1 is good, so a code that changes from row to row is asked about."""
    unknown = ~understood(table, name)
    if good_codes is not None and unknown.any():
        return ~table.holds(name, {"", *good_codes})
    if unknown.any() and len(codes := sorted(set(table.cells(name)) - {""})) > 1:
        row, found = int(unknown.argmax()), ", ".join(code[:20] for code in codes[:8])
        cause = f"{name} is {table.cells(name)[row][:40]!r}, which could mean good or bad (it holds {found})"
        raise table.error(row, f"{cause}; {advice}")
    return table.holds(name, _words(name)[1])


def understood(table: Table, name: str) -> NDArray[np.bool_]:
    good, bad = _words(name)
    return table.holds(name, {"", *good, *bad})


def _words(name: str) -> tuple[set[str], set[str]]:
    """For good, and for bad."""
    if name.endswith(("invalid", "bad", "suspect")):
        return _NO, _YES
    return (_GOOD | _YES, _BAD | _NO) if name.endswith(("valid", "good", "ok")) else (_GOOD, _BAD)
