"""Writes the kernels for one kind of machine as C, into the working directory.

It runs as its own process, so that only a build imports CasADi: `python -m steadyhook_gnc.native.generate LINKS`.
"""

import json
import sys
from pathlib import Path

from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Chain, Link
from steadyhook_gnc import layout
from steadyhook_gnc.model import Equations
from steadyhook_gnc.native import kernels


def layout_header(drives: int) -> str:
    """`layout.py` for C: `State.joints` is STATE_JOINTS, the index at which it starts."""
    lines = [f"#define GRAVITY {GRAVITY_MPS2}", f"#define DRIVES {layout.DRIVES}", f"#define USED_DRIVES {drives}"]
    for table in vars(layout).values():
        if isinstance(table, type):
            for name, field in vars(table).items():
                if isinstance(field, slice | int) and not name.startswith("_"):
                    value = field.start if isinstance(field, slice) else field
                    lines.append(f"#define {table.__name__.upper()}_{name.upper()} {value}")
    return "\n".join(lines) + "\n"


def main(links: str) -> None:
    """`links` is JSON: each link's axis, whether it turns, and its sign."""
    chain = Chain(tuple(Link((0, 0, 0), *link) for link in json.loads(links)), (0, 0, 0))
    for function in kernels.functions(Equations(chain)):
        function.generate(f"{function.name()}.c")
    Path("layout.h").write_text(layout_header(len(chain.links) + 1))


if __name__ == "__main__":
    main(sys.argv[1])
