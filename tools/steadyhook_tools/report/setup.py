"""What was run, in words and units, so that a report can be read by someone who has never seen a scenario file."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

from steadyhook.config import Config
from steadyhook.config.cargo import touchdown_limit_mps
from steadyhook.config.crane import Crane
from steadyhook.config.files import Table, flatten, merge
from steadyhook.job import BOX, PIPE
from steadyhook.scripted.cues import Cue
from steadyhook_sim.deck.settings import SINE_AXES
from steadyhook_sim.scenario import PlantTable, Scenario
from steadyhook_sim.scenario.hardware import Hardware
from steadyhook_tools.report.crane_words import crane_in_words, span_m
from steadyhook_tools.report.values import MAX_LISTED, Began, Values, either, number
from steadyhook_tools.run_files import whole_table

MAX_TEXT = 900
_HEADINGS = {0: "following seas", 90: "beam seas from port", 180: "head seas", 270: "beam seas from starboard"}
_EFFECTS = {
    "dead_time_s": "dead time {} s",
    "ramp_s": "{} s from rest to full speed",
    "dead_band": "a dead band of {} of full speed",
    "speed_gain": "speed gain {}",
    "lag_factor": "lags {} times those stated",
    "cylinder_gain": "a luff whose speed strays by {}",
    "list_deg": "a steady list of {}°",
    "pedestal_mode_hz": "a pedestal that rocks at {} Hz",
    "backlash_deg": "backlash {}°",
    "boom_mode_hz": "a boom that bends at {} Hz",
    "boom_damping": "boom damping {} of critical",
    "boom_mass_kg": "a boom of {} kg",
    "wire_stiffness_npm": "wire stiffness {} N/m",
    "wire_ea_n": "wire with an EA of {} N",
    "vibration_mps2": "vibration {} m/s²",
    "vibration_degps": "vibration {}°/s",
    "vibration_hz": "vibration at {} Hz",
    "pose_wander_m": "poses that wander by {} m",
    "stamp_error_s": "camera stamps off by {} s",
    "boom_length_error": "a boom longer than stated by {} of its length",
    "base_imu_turn_deg": "a base IMU turned by {}°",
    "boom_imu_turn_deg": "a boom IMU turned by {}°",
    "payload_mass_factor": "a load {} times as heavy as stated",
    "payload_length_factor": "a load {} times as long as stated",
}
_FORMS = ("ramp_form", "dead_band_form", "speed_loop", "backlash_form", "boom_shape", "boom_sag")
_FAULTS = {
    "drop": "silent",
    "freeze": "frozen",
    "nan": "not a number",
    "jump": "jumps",
    "delay": "late",
    "hide": "hidden",
    "stall": "stalled",
    "pause": "paused",
    "jitter": "late at random",
}


def with_defaults(table: Table) -> Table:
    """An older log lacks the newer keys."""
    whole = merge(whole_table(Scenario(), Config()), table)
    if "limits" not in table:  # Its judge had none, and another rule for contact.
        del whole["limits"]
    return whole


def describe(tables: Sequence[Table], simulated: bool = True, began_s: Began | None = None) -> dict[str, str]:
    """By label. Where the runs differ, each row gives the alternatives. `began_s` is for a single run."""
    alike: dict[str, list[Table]] = defaultdict(list)
    for table in tables:
        shape = [(key, value) for key, value in flatten(table) if not _is_numeric(value)]
        alike[repr((shape, [key for key, _ in flatten(table)]))].append(table)
    groups = [Values(some, began_s) for some in alike.values()]
    rows = {}
    for label, (write, on_a_rig) in _ROWS.items():
        if simulated or on_a_rig:
            try:
                texts = list(dict.fromkeys(write(values) for values in groups))
            except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
                texts = ["not readable in the recorded settings"]
            if any(texts):
                sentences = [text or "none" for text in texts[:MAX_LISTED]] + ["…"] * (len(texts) > MAX_LISTED)
                rows[label] = ". Or: ".join(text[0].upper() + text[1:MAX_TEXT] for text in sentences)
    return rows


def heading_words(wave_deg: float) -> str:
    if (angle := wave_deg % 360) in _HEADINGS:
        return _HEADINGS[int(angle)]
    return f"on the {'port' if angle < 180 else 'starboard'} {'bow' if 90 < angle < 270 else 'quarter'}"


def _load(v: Values) -> str:
    if v.first("payload.size_m"):
        return f"a box of {v['payload.mass_kg']} kg, {_sides(v, 'payload.size_m')} m"
    size = f"{v['payload.length_m']} m long and {v.length('payload.diameter_m')} across"
    return f"a pipe of {v['payload.mass_kg']} kg, {size}"


def _sides(v: Values, key: str) -> str:
    return " × ".join(f"{side:.3g}" for side in v.first(key))


def _target(v: Values) -> str:
    others = len(v.first("receptacle.others_m") or ())
    origin = "the deck's origin" if v.first("crane.kind") == "gantry" else "the slew axis"
    reach = v.of(lambda flat: math.hypot(*flat["receptacle.position_m"][:2]))
    height = v.of(lambda flat: abs(flat["receptacle.position_m"][2]))
    below = all(table["receptacle"]["position_m"][2] < 0 for table in v.tables)
    if not below:
        height = v.of(lambda flat: flat["receptacle.position_m"][2])
    level = f" and {height} m {'below' if below else 'above'} the crane's deck" * (height != "0")
    carrier = "the crane's own deck"
    if v.first("receptacle.moves"):
        carrier = "a second vessel" if "other_vessel" in v.tables[0] else "something that moves against the deck"
    if "platform" in v.tables[0]:
        names = dict.fromkeys(part.get("name") or "an obstacle" for part in v.first("platform.obstacles"))
        carrier = "a fixed platform" + (f" with {either(names, 'and')}" if names else "")
    if v.first("receptacle.area_m"):
        return f"a marked area of {_sides(v, 'receptacle.area_m')} m, {reach} m from {origin}{level}, on {carrier}"
    return (
        f"a {v.length('receptacle.tube_diameter_m')} tube under a {v.length('receptacle.cone_diameter_m')} guide "
        f"cone, {reach} m from {origin}{level}"
        + f", on {carrier}" * bool(v.first("receptacle.moves"))
        + (f", and {others} more like it" if others else "")
    )


def _job(v: Values) -> str:
    kind, words = v.first("task.kind"), BOX if v.first("receptacle.area_m") else PIPE
    job = {
        "insert": "lower the load into the tube",
        "hover": f"hold the load {v['task.hover_height_m']} m above the {words.level}",
        "track": f"follow the path in {_file(v.first('task.file'))}",
        "calibrate": "run the calibration routine",
        "cycle": "set the load down, let go, fetch it and move it to a second tube",
        "land": "set the box down on its area",
        "lift_off": "lift the box off its area",
    }.get(kind, kind.replace("_", " "))
    after = f". Judging goes on for {v['judge.after_s']} s after the job" if v.any("judge.after_s") else ""
    return f"{job}, with a time limit of {v['duration_s']} s{after}"


def _vessel(v: Values) -> str:
    def response(table: str) -> str:
        file = v.first(f"{table}.rao_file")
        return f"the response in {_file(file)}" if file else "a generic 80 m supply vessel, not a particular ship"

    kind = v.first("deck.kind")
    if kind not in ("sea", "log"):
        return "none: the crane stands on " + ("still ground" if kind == "still" else "a moving platform")
    text = response("deck") if kind == "sea" else f"the one whose motion is recorded in {_file(v.first('deck.file'))}"
    if any(any(table["deck"]["crane_position_m"]) for table in v.tables):
        text += f". The crane stands {v['deck.crane_position_m']} m forward, to port and up from its reference point"
    else:
        text += ". The crane stands at its reference point"
    if "other_vessel" in v.tables[0]:
        text += f". Alongside: {response('other_vessel') if kind == 'sea' else 'the same record, at another time'}"
    return text


def _sea(v: Values) -> str:
    kind = v.first("deck.kind")
    if kind == "sine":
        text = "; ".join(_sines(v)) or "none: the deck is still"
    elif kind == "sea":
        headings = {table["deck"]["wave_deg"] for table in v.tables}
        spread = f"spread by {v['deck.spreading_deg']}°" if v.any("deck.spreading_deg") else "long-crested"
        text = (
            f"significant wave height {v['deck.hs_m']} m, peak period {v['deck.tp_s']} s (JONSWAP, {spread}), "
            f"heading {v['deck.wave_deg']}° ({heading_words(*headings) if len(headings) == 1 else '180° is head seas'})"
        )
    elif kind == "log":
        start = "at a time that the seed picks" if v.first("deck.start_s") is None else f"at {v['deck.start_s']} s"
        text = f"as recorded, starting {start}"
    else:
        text = "none: the deck is still"
    if v.first("deck.build.factor") is not None:
        growth = f"from {v['deck.build.at_s']} s the motion grows {v['deck.build.factor']} times"
        text += _then(v.unless_missed(f"{growth} over {v['deck.build.over_s']} s", v.first("deck.build.at_s")))
    if v.first("deck.large_wave.height_m"):
        wave = f"at {v['deck.large_wave.at_s']} s comes one wave {v['deck.large_wave.height_m']} m high"
        text += _then(v.unless_missed(wave, v.first("deck.large_wave.at_s")))
    return text


def _sines(v: Values) -> Iterator[str]:
    if v.any("deck.amplitude_m"):
        slide = f"the deck slides ±{v.length('deck.amplitude_m')} with a period of {v['deck.period_s']} s"
        yield f"{slide}, at {v['deck.direction_deg']}° to deck x"
    for axis in (axis for axis in SINE_AXES if axis in v.tables[0]["deck"]):
        slides = v.first(f"deck.{axis}.amplitude_m") is not None
        size = v.length(f"deck.{axis}.amplitude_m") if slides else f"{v[f'deck.{axis}.amplitude_deg']}°"
        period = f"deck.{axis}.period_s" if v.first(f"deck.{axis}.period_s") else "deck.period_s"
        yield f"{axis} ±{size} every {v[period]} s"


def _then(text: str) -> str:
    return f". {text[0].upper()}{text[1:]}"


def _scale(v: Values) -> str:
    if v.first("deck.kind") not in ("sea", "log"):
        return "every figure is at the crane's own size"
    if all(table["deck"]["scale"] == 1 for table in v.tables):
        return "full size"
    beam = "bridge" if v.first("crane.kind") == "gantry" else "boom"
    boom = v.of(lambda flat: flat["deck.scale"] * span_m(flat))
    return (
        f"a model at 1:{v['deck.scale']}, by Froude's law. The vessel and the sea are given at full size, and all else "
        f"at the model's. At full size the {beam} would be {boom} m long "
        f"and the load {v.of(lambda f: f['deck.scale'] * f['payload.length_m'])} m, and times would be "
        f"{v.of(lambda f: math.sqrt(f['deck.scale']))} times as long"
    )


def _plant(v: Values) -> str:
    effects = "dead time, limited acceleration, backlash, boom flex, wire stretch and vibration"
    kind = v.first("plant.kind")
    usual = Hardware.draw(PlantTable(drives=v.first("plant.drives")), Crane(), 0).table
    stated = [text.format(v[f"plant.{key}"]) for key, text in _EFFECTS.items() if v.first(f"plant.{key}") is not None]
    stated += [
        f"{key} {form}".replace("_", " ")
        for key in _FORMS
        if (form := v.first(f"plant.{key}")) not in (None, getattr(usual, key))
    ]
    if kind == "ideal":
        text = "simulated and ideal: drives with only a lag, a rigid boom and wire" + ", but for " * bool(stated)
    else:
        text = (
            f"simulated, with the {effects} of {'an' if kind == 'ordinary' else 'a'} {kind} crane, drawn from the seed"
        )
        text += "; set to " * bool(stated)
    untold = not v.first("plant.data_sheet") and (stated or kind != "ideal")
    return (
        text
        + ", ".join(stated)
        + ". The drives are hydraulic" * (v.first("plant.drives") == "hydraulic")
        + ". The controller has no data sheet" * bool(untold)
    )


def _sensing(v: Values) -> str:
    if v.first("sensing.kind") == "cameras":
        text = f"two simulated depth cameras, through the perception programs; {v.first('sensing.imagery')} images"
        text += f", {v.milli('sensing.segmentation_s')} ms to segment each" if v.any("sensing.segmentation_s") else ""
        errors = f"{v.milli('sensing.latency_s')} ms late"
    else:
        text = "the true poses of the load and the target, in place of cameras"
        errors = f"with {v.milli('sensing.noise_m')} mm of noise, {v.milli('sensing.latency_s')} ms late"
    text += f", {errors}" if v.first("imperfect") else "; no noise, delay or mismatch at all"
    base = {"mru": ". An MRU gives the deck's motion", "poses": ". Motion capture gives the deck's motion"}
    return (
        text
        + base.get(v.first("sensing.base"), "")
        + ". The winch reports the wire's pull" * bool(v.first("plant.reports_tension"))
    )


def _controller(v: Values) -> str:
    kind, barrier = v.first("control.kind"), v.first("control.barrier")
    guard = {"robust": "a safety margin for its errors", "nominal": "no margin for its errors"}.get(
        barrier, "no barrier"
    )
    forecast = "with" if v.first("control.forecast") else "without"
    return {
        "mpc": f"model-predictive, {forecast} a forecast of the deck, and with {guard}",
        "pd": "the baseline: proportional-derivative anti-sway control",
        "off": "none: the drives stand still",
    }.get(kind, f"the user's own, {kind}")


def _conditions(v: Values) -> str:
    parts = []
    if v.any("wind.mean_mps") or v.any("wind.gust_mps"):
        parts.append(f"wind of {v['wind.mean_mps']} m/s, with gusts of {v['wind.gust_mps']} m/s")
    if obstacles := v.first("obstacles"):
        moving = sum(any(box["velocity_mps"]) for box in obstacles)
        parts.append(f"{len(obstacles)} obstacle{'s' * (len(obstacles) > 1)}" + f", {moving} moving" * bool(moving))
    parts += _cues(v, "faults", lambda cue: f"{cue['source']} {_FAULTS.get(cue['kind'], cue['kind'])}")
    parts += _cues(v, "orders", lambda cue: f"the operator orders “{cue['kind']}”")
    if v.first("frozen_from_s") is not None:
        parts.append(v.unless_missed(f"the drives are frozen from {v['frozen_from_s']} s", v.first("frozen_from_s")))
    return "; ".join(parts)


def _cues(v: Values, key: str, name: Callable[[Table], str]) -> Iterator[str]:
    cues = v.first(key)
    for cue in (cues or ())[:MAX_LISTED]:
        text = f"{name(cue)} {Cue.model_construct(**cue).when}" + (
            f" for {cue['for_s']:g} s" if cue.get("for_s") else ""
        )
        yield v.unless_missed(text.replace("_", " "), cue["at_s"], cue.get("phase"), cue.get("below_m"))
    if cues and len(cues) > MAX_LISTED:
        yield f"{len(cues) - MAX_LISTED} more of the kind"


def _criteria(v: Values) -> str:
    from steadyhook_sim.judge import Thresholds

    def limit(name: str) -> str:
        write = v.length if name.endswith("_m") else v.of
        return write(lambda flat: getattr(Thresholds.of(_sizes(flat)), name))

    def gentle_before_limits(flat: Table) -> float:
        """It followed the machine's scale, with no ceiling for a cone."""
        config = _sizes(flat)
        if config.receptacle.area_m:
            return touchdown_limit_mps(config.scale)
        return Thresholds().gentle_mps * math.sqrt(config.scale)

    if v.first("judge.contact_speed_mps"):
        gentle = v["judge.contact_speed_mps"]
    else:
        gentle = limit("gentle_mps") if "limits" in v.tables[0] else v.of(gentle_before_limits)
    if v.first("receptacle.area_m"):
        return (
            f"Landed is resting within the area with a slack wire for {limit('dwell_s')} s. Lifted is staying above "
            f"hover height for as long. A strike is a touch on the area at over {gentle} m/s, a second touch after "
            "lifting off, or any touch elsewhere"
        )
    inserted = f"Inserted is {limit('inserted_depth_m')} or more into the tube for {limit('dwell_s')} s"
    success = {
        "insert": f"{inserted}, with no strike. Held off is a safe refusal to descend. ",
        "cycle": f"{inserted}, at each tube. ",
        "hover": f"A hover keeps its height within {limit('hover_height_rms_m')} RMS. ",
    }.get(v.first("task.kind"), "")
    return (
        f"{success}A strike is any touch of the load, wire or boom on the deck, an obstacle or the receptacle's rim or "
        f"outside, or on the inside of the cone at over {gentle} m/s"
    )


def _limits(v: Values) -> str:
    if "limits" not in v.tables[0]:
        return ""
    parts = [
        f"the wire pulls at most {v['limits.tension_ratio']} times the hanging weight, and at least "
        f"{v['limits.least_tension_ratio']} while the load hangs free"
    ]
    for name in ("off", "side"):
        if v.first(key := f"limits.{name}_lead_deg"):
            parts.append(f"the {name}-lead is at most {v[key]}°")
    if isinstance(rating := v.first("limits.rated_load_kg"), list):
        parts.append("the rated load is " + ", ".join(f"{number(kg)} kg at {number(m)} m" for m, kg in rating))
    elif rating:
        parts.append(f"the rated load is {v['limits.rated_load_kg']} kg")
    return "; ".join(parts)


def _sizes(flat: Table) -> Config:
    """Enough of a configuration for the judge's thresholds. The rest may name files that this computer lacks."""
    usual = Config()
    sections = {
        name: getattr(usual, name).model_copy(
            update={key: flat[f"{name}.{key}"] for key, _ in getattr(usual, name) if f"{name}.{key}" in flat}
        )
        for name in ("crane", "payload", "receptacle")
    }
    return usual.model_copy(update=sections)


def _is_numeric(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, list) and bool(value) and all(map(_is_numeric, value)))


def _file(path: str | None) -> str:
    return PurePath(path or "").name


# Each with whether a rig's log has it too.
_ROWS: dict[str, tuple[Callable[[Values], str], bool]] = {
    "Crane": (crane_in_words, True),
    "Load": (_load, True),
    "Target": (_target, True),
    "Job": (_job, False),
    "Vessel": (_vessel, False),
    "Sea": (_sea, False),
    "Scale": (_scale, False),
    "Plant": (_plant, False),
    "Sensing": (_sensing, False),
    "Controller": (_controller, True),
    "Also": (_conditions, False),
    "Criteria": (_criteria, False),
    "Limits": (_limits, True),
}
