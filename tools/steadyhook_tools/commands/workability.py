"""`steadyhook workability`."""

import logging
from pathlib import Path
from typing import Annotated, Literal

import typer

from steadyhook.errors import InputError
from steadyhook_tools.commands.options import Json
from steadyhook_tools.console import print_json

logger = logging.getLogger(__name__)


def workability(
    waves: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="NDBC's text, a CSV or NetCDF. May be repeated, or be a folder."),
    ],
    campaign: Annotated[
        Path | None, typer.Argument(metavar="[CAMPAIGN_DIR]", help="A campaign that swept deck.hs_m.")
    ] = None,
    limit_hs_m: Annotated[float | None, typer.Option(metavar="H", help="One limit, in place of a campaign.")] = None,
    hours: Annotated[float, typer.Option(metavar="N", help="How long the operation takes.")] = 0.0,
    alpha: Annotated[float, typer.Option(metavar="A", help="Multiplies the limits, for forecast uncertainty.")] = 1.0,
    wave_deg: Annotated[
        float | None, typer.Option(metavar="D", help="The vessel keeps this heading to the waves; 180 is head seas.")
    ] = None,
    vessel_heading_deg: Annotated[
        float | None, typer.Option(metavar="D", help="Or it keeps this compass heading, whatever the waves do.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Pick one value of another key that was swept.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="hs_m=NAME",
            help="The column of time, hs_m, tp_s, direction_deg, wave_deg, flag or site.",
        ),
    ] = None,
    site: Annotated[str | None, typer.Option(metavar="LAT,LON|NAME", help="Which of a file's sites to use.")] = None,
    height_unit: Annotated[
        Literal["m", "cm", "mm", "ft"] | None, typer.Option(help="Where the file does not say.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="Where the dates leave it open.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="'hours since 1900-01-01'", help="Of times that are plain numbers.")
    ] = None,
    direction: Annotated[
        Literal["from", "to"] | None, typer.Option(help="Whether directions are where the waves come from or go to.")
    ] = None,
    good_status: Annotated[str | None, typer.Option(metavar="CODE,...", help="The flags of a good record.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="F.html", help="Write a report.")] = None,
    as_json: Json = False,
) -> None:
    """Say how often an operation can start at a site, from its recorded waves."""
    from steadyhook_tools.workability import Reading, StatedLimit, assess, read_campaign, read_waves, readout

    if (campaign is None) == (limit_hs_m is None):
        raise InputError("give either a campaign's folder or --limit-hs-m" + ", not both" * (campaign is not None))
    if only and campaign is None:
        raise InputError("--only: picks among a campaign's limits, so it cannot go with --limit-hs-m")
    limits = read_campaign(campaign, only or ()) if campaign else StatedLimit(limit_hs_m or 0.0)
    if loose := [column for column in columns or () if "=" not in column]:
        raise InputError(f"--column {loose[0][:40]}: expected ROLE=NAME, such as hs_m=Height")
    named = {role.strip(): name for role, _, name in (column.partition("=") for column in columns or ())}
    reading = Reading(named, site, height_unit, date_order, time_unit, direction, good_status)
    found = assess(read_waves(waves, reading), limits, hours, alpha, wave_deg, vessel_heading_deg)
    if output:
        from steadyhook_tools.workability.page import write_page

        write_page(found, output)
        logger.info("Report: %s", output)
    if as_json:
        print_json(readout.as_json(found))
    else:
        print(readout.describe(found))
