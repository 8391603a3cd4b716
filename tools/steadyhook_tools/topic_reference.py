"""Writes the topic table into the manual: `python -m steadyhook_tools.topic_reference docs/architecture.md`."""

import sys
from pathlib import Path

from steadyhook.bus.endpoints import RIG, sources
from steadyhook.config.network import Network
from steadyhook.topics import EVERY_NODE, TOPICS, Topic

BEGIN = "<!-- Generated from core/steadyhook/topics.py by `make proto`. -->\n"
END = "<!-- End of the generated table. -->\n"


def with_current_table(page: str) -> str:
    rows = [
        "| Topic | Message | Publisher | Port | Rate (Hz) | Greatest age (s) | Recorded |\n",
        "|---|---|---|---|---|---|---|\n",
        *map(_row, TOPICS.values()),
    ]
    return page[: page.index(BEGIN)] + BEGIN + "".join(rows) + page[page.index(END) :]


def _row(topic: Topic) -> str:
    network = Network()
    if topic.publisher == EVERY_NODE:
        publisher, port = "each process", "its own"
    else:
        publisher = topic.publisher
        port = f"+{sources(topic, network, (*RIG, 'sim'))[0].port - network.base_port}" + ", loopback" * topic.local
    recorded = "yes" if topic.recorded else "when asked" if topic.local else "no"
    cells = (f"`{topic.name}`", topic.type.__name__, publisher, port, f"{topic.rate_hz:g}", f"{topic.max_age_s:g}")
    return f"| {' | '.join(cells)} | {recorded} |\n"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_table(path.read_text(encoding="utf-8")), encoding="utf-8")
