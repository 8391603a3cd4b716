"""A crane of any kind, in words."""

from steadyhook.config.files import Table
from steadyhook.machine.kinds import KINDS, TURNING, drive_keys
from steadyhook_tools.report.values import Values, number

# Of each kind: its name before and after its size, and its structure. The fields are keys of `[crane]`.
_WORDS = {
    "luffing": ("a crane with a {} m boom", "a {boom_length_m} m boom, pivoted {pivot_height_m} m above the deck"),
    "knuckle": (
        "a {} m knuckle boom",
        "a knuckle boom, pivoted {pivot_height_m} m above the deck: a {boom_length_m} m boom "
        "and a {jib_length_m} m jib",
    ),
    "telescopic": (
        "a {} m telescopic boom",
        "a telescopic boom, {boom_length_m} m long when closed, pivoted {pivot_height_m} m above the deck",
    ),
    "tower": (
        "a tower crane with a {} m jib",
        "a tower crane: a level jib of {boom_length_m} m, {pivot_height_m} m above the deck",
    ),
    "gantry": ("a gantry with a {} m bridge", "a gantry, on rails {pivot_height_m} m above the deck"),
}


def span_m(flat: Table) -> float:
    """The length by which the crane is named: its boom at its longest, or a gantry's bridge."""
    if flat["crane.kind"] == "gantry":
        return float(flat["crane.trolley_max_m"] - flat["crane.trolley_min_m"])
    return float(sum(flat.get(f"crane.{key}", 0.0) for key in ("boom_length_m", "jib_length_m", "extension_max_m")))


def crane_named(v: Values) -> str:
    kinds = {table["crane"]["kind"]: None for table in v.tables}
    alike = {kind: Values([table for table in v.tables if table["crane"]["kind"] == kind]) for kind in kinds}
    return " or ".join(_WORDS[kind][0].format(values.of(span_m)) for kind, values in alike.items())


def crane_in_words(v: Values) -> str:
    kind = v.first("crane.kind")
    sizes = {key: v[f"crane.{key}"] for key in v.tables[0]["crane"] if key.endswith("_m")}
    drives = "; ".join(_drive(v, name) for name in KINDS[kind].drives)
    block = f". Its hook block of {v['crane.hook_mass_kg']} kg hangs {v['crane.pennant_m']} m above the load"
    return f"{_WORDS[kind][1].format(**sizes)}. Its drives: {drives}{block * v.any('crane.hook_mass_kg')}"


def _drive(v: Values, name: str) -> str:
    (low, high, rate, *_), unit = (f"crane.{key}" for key in drive_keys(name)), "°" if name in TURNING else " m"

    def motion(flat: Table) -> str:
        if flat[low] == flat[high]:
            return f"locked at {number(flat[low])}{unit}"
        return f"{number(flat[low])} to {number(flat[high])}{unit} at up to {number(flat[rate])}{unit}/s"

    return f"{name} {v.phrase(motion)}"
