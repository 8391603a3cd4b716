"""What a campaign simulated and how it was judged, in words. `workability` reads it back from the campaign's folder."""

from dataclasses import dataclass, field

from steadyhook_tools.campaign.cells import Campaign
from steadyhook_tools.campaign.operability import PASS_RULE, limits, weakness
from steadyhook_tools.campaign.readout import crane_in_brief

NAME = "about.json"
FORMAT = "steadyhook campaign description"


@dataclass(frozen=True)
class About:
    format: str = FORMAT
    setup: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def about(campaign: Campaign) -> About:
    from steadyhook_tools.report.pages import today
    from steadyhook_tools.report.setup import describe

    tables = [cell.table for cell in campaign.cells if cell.table]
    setup = describe(tables) if tables else {}
    if limits(campaign.cells):
        rule = f"A sea passes with {PASS_RULE}"
        setup["Criteria"] = ". ".join(filter(None, (setup.get("Criteria"), rule)))
        setup = {"In brief": f"Limits {crane_in_brief(campaign)}"} | setup if tables else setup
        setup["Evidence"] = weakness(len(campaign.seeds))
    return About(FORMAT, setup | {"Date": today()}, campaign.warnings)
