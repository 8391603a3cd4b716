"""What a campaign's limits do not show, for a reader who was not there."""

from collections.abc import Iterator

from steadyhook_tools.campaign.cells import Campaign
from steadyhook_tools.report.values import Values, either

_OPTIONAL_LIMITS = {"rated_load_kg": "rated load", "off_lead_deg": "off-lead", "side_lead_deg": "side-lead"}


def unverified(campaign: Campaign) -> Iterator[str]:
    tables = [cell.table for cell in campaign.cells if cell.table and cell.in_a_sea]
    v = Values(tables)
    yield "Every figure comes from simulation. The controller has never run on a real crane"
    if any(table["plant"]["kind"] == "ideal" for table in tables):
        yield "The ideal plant has none of a real crane's dead time, backlash or flex, unless it is named above"
    else:
        yield "The crane's dead times, backlash and flex, where not stated above, are drawn from assumed ranges"
    if any(table["sensing"]["kind"] != "cameras" for table in tables):
        yield "No camera was simulated: the controller was given the poses of the load and the target"
    if not all(table["deck"].get("rao_file") for table in tables):
        yield "The vessel's response is a generic one, and not that of a particular ship"
    yield "The vessel answers the waves linearly and holds its place exactly: drift and station keeping are left out"
    yield f"A run lasts {v['duration_s']} s at most. That screens seas, and is no three-hour extreme"
    if v.any("wind.mean_mps") or v.any("wind.gust_mps"):
        yield f"The wind was {v['wind.mean_mps']} m/s, whatever the sea"
    else:
        yield "There was no wind"
    unstated = [name for key, name in _OPTIONAL_LIMITS.items() if not v.any(f"limits.{key}")]
    if unstated:
        yield f"No {either(unstated)} was stated, so none was judged"
    jobs = list(dict.fromkeys(table["task"]["kind"].replace("_", "-") for table in tables))
    yield f"Only the job “{'” and “'.join(jobs)}” was run. The strength of the crane, slings and deck was not checked"
