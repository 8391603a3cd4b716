"""`steadyhook inspect motion`."""

from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import Json
from steadyhook_tools.console import print_json


def motion(
    file: Annotated[Path, typer.Argument(help="An NMEA, TSS1, KM Binary, EM3000 or CSV log.")],
    as_json: Json = False,
    time_unit: Annotated[
        str | None, typer.Option(metavar="s|ms|us|ns|min|h|day", help="Of times that the file gives as plain numbers.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="Where the dates leave it open.")
    ] = None,
    angle_unit: Annotated[str | None, typer.Option(metavar="deg|rad", help="Where the file does not say.")] = None,
    length_unit: Annotated[str | None, typer.Option(metavar="m|cm|mm|ft", help="Where the file does not say.")] = None,
    heave_positive: Annotated[
        str | None, typer.Option(metavar="up|down", help="By default, as the file's format has it.")
    ] = None,
    roll_positive: Annotated[str, typer.Option(metavar="port_up|starboard_up", help="The sign of roll.")] = "port_up",
    pitch_positive: Annotated[str, typer.Option(metavar="bow_up|bow_down", help="The sign of pitch.")] = "bow_up",
    yaw_positive: Annotated[
        str | None, typer.Option(metavar="clockwise|anticlockwise", help="The sign of heading or yaw, from above.")
    ] = None,
    sway_positive: Annotated[str | None, typer.Option(metavar="starboard|port", help="The sign of sway.")] = None,
    sample_rate_hz: Annotated[float | None, typer.Option(help="For a file with no times in it.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="roll=NAME", help="The column of time, roll, pitch, heave, heading, ..."),
    ] = None,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Which of several sensors to use.")] = None,
    good_status: Annotated[str | None, typer.Option(metavar="CODE", help="The status of a good sample.")] = None,
) -> None:
    """Summarise a log of ship motion, and say how it was read.

    Each option but --json is also a key of a scenario's [deck] table.
    """
    import numpy as np

    from steadyhook.config.files import validate
    from steadyhook_sim.deck import Deck
    from steadyhook_sim.deck.logs import read_recording
    from steadyhook_sim.deck.ship import Axis

    keys = {
        "time_unit": time_unit,
        "date_order": date_order,
        "angle_unit": angle_unit,
        "length_unit": length_unit,
        "heave_positive": heave_positive,
        "roll_positive": roll_positive,
        "pitch_positive": pitch_positive,
        "yaw_positive": yaw_positive,
        "sway_positive": sway_positive,
        "sample_rate_hz": sample_rate_hz,
        "columns": {role.strip(): name for role, _, name in (column.partition("=") for column in columns or ())},
        "sensor": sensor,
        "good_status": good_status,
    }
    recording = read_recording(file, validate(Deck, keys, "options", Path()))
    times_s, spread = recording.times_s, recording.motion.std(axis=0)
    steps_s = np.diff(times_s)
    figures = {
        "duration_s": times_s[-1],
        "rate_hz": 1 / steps_s[steps_s < 1.5 * np.median(steps_s)].mean(),
        "longest_stretch_s": max(np.ptp(times_s[stretch]) for stretch in recording.stretches),
        "roll_std_deg": np.degrees(spread[Axis.ROLL]),
        "pitch_std_deg": np.degrees(spread[Axis.PITCH]),
        "heading_std_deg": np.degrees(spread[Axis.YAW]),
        "heave_std_m": spread[Axis.HEAVE],
    }
    summary = {
        "format": recording.format,
        "samples": len(times_s),
        **{name: round(float(value), 6) for name, value in figures.items()},
        "time_source": recording.time_source,
        "conventions": recording.conventions,
    }
    notes = [*recording.notes, *(f"did not use {key}, since {why}" for key, why in recording.unused_keys.items())]
    if as_json:
        print_json({**summary, "notes": notes, "unused": recording.unused})
        return
    if recording.unused:
        summary["unused"] = ", ".join(recording.unused)
    for name, value in [*summary.items(), *(("note", note) for note in notes)]:
        print(f"{name:<19}{value:.6g}" if isinstance(value, float) else f"{name:<19}{value}")
