"""What a campaign simulated and how it was judged, in words. `workability` reads it back from the campaign's folder."""

from dataclasses import dataclass, field
from typing import Any

from steadyhook_tools.campaign.cells import Campaign
from steadyhook_tools.campaign.operability import PASS_RULE, limits, variant_of, weakness
from steadyhook_tools.campaign.readout import crane_in_brief
from steadyhook_tools.campaign.sweeps import label

NAME = "about.json"
FORMAT = "steadyhook campaign description"


@dataclass(frozen=True)
class About:
    format: str = FORMAT
    setup: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    unverified: tuple[str, ...] = ()  # What its limits do not show.
    drawn: dict[str, Any] = field(default_factory=dict)  # The first cell's tables that the drawing needs.
    drawn_for: str = ""  # That cell's values of the keys that are not the sea's.


def about(campaign: Campaign) -> About:
    from steadyhook_tools.campaign.unverified import unverified
    from steadyhook_tools.report.drawing import DRAWN_TABLES
    from steadyhook_tools.report.pages import today
    from steadyhook_tools.report.setup import describe

    tables = [cell.table for cell in campaign.cells if cell.table]
    setup = describe(tables) if tables else {}
    if limits(campaign.cells):
        rule = f"A sea passes with {PASS_RULE}"
        setup["Criteria"] = ". ".join(filter(None, (setup.get("Criteria"), rule)))
        setup = {"In brief": f"Limits {crane_in_brief(campaign)}"} | setup if tables else setup
        setup["Evidence"] = weakness(len(campaign.seeds))
    first = campaign.cells[0]
    return About(
        FORMAT,
        setup | {"Software": campaign.software, "Date": today()},
        campaign.warnings,
        tuple(unverified(campaign)) if tables and limits(campaign.cells) else (),
        {name: first.table[name] for name in DRAWN_TABLES if name in first.table},
        label(variant_of(first.settings)),
    )
