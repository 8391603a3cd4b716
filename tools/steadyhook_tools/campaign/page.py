"""Lays out the campaign's page, in the style of a run's. The template escapes everything."""

import base64
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from steadyhook_tools.campaign.about import About
from steadyhook_tools.campaign.cells import OUTCOMES, Campaign
from steadyhook_tools.campaign.operability import PASS_RULE, Limit, limits
from steadyhook_tools.campaign.readout import cell_table, judged_cells, run_table
from steadyhook_tools.campaign.summary import summarise
from steadyhook_tools.campaign.sweeps import label
from steadyhook_tools.report.drawing import draw_setup
from steadyhook_tools.report.pages import templates

_WORDS = {
    "deck.hs_m": "Hs, m",
    "deck.tp_s": "Tp, s",
    "deck.wave_deg": "Heading, °",
    "control.kind": "Controller",
    "plant.kind": "Plant",
}


def render(campaign: Campaign, about: About, pictures: dict[str, bytes]) -> Iterator[str]:
    environment = templates(Path(__file__).parent)
    environment.filters.update(label=label, run_table=run_table)
    total, table = summarise([run for cell in campaign.cells for run in cell.runs]), cell_table(campaign)
    return environment.get_template("campaign.html").generate(
        campaign=campaign,
        failures=campaign.failures,
        total=total,
        tally=", ".join(f"{total[name]} {name.replace('_', ' ')}" for name in OUTCOMES if total[name]),
        headings=[_WORDS.get(heading, heading) for heading in table],
        judged={_WORDS.get(heading, heading): column for heading, column in judged_cells(campaign).items()},
        about=about,
        drawing=draw_setup(campaign.cells[0].table),
        rows=zip(campaign.cells, zip(*table.values(), strict=True), strict=True),
        limits=_side_by_side(limits(campaign.cells)),
        pass_rule=PASS_RULE,
        pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
    )


def _side_by_side(found: Sequence[Limit]) -> dict[tuple[float, float], dict[str, Limit | None]]:
    """A row for each sea, and in it a column for each variant."""
    variants = dict.fromkeys(label(limit.variant) for limit in found)
    rows: dict[tuple[float, float], dict[str, Limit | None]] = defaultdict(lambda: dict(variants))
    for limit in found:
        rows[limit.tp_s, limit.wave_deg][label(limit.variant)] = limit
    return dict(rows)
