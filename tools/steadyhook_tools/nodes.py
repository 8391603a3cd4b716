"""Makes each node, importing only its own package: a computer has only its own extras."""

from typing import TYPE_CHECKING

from steadyhook.config import Config
from steadyhook.node import Node

if TYPE_CHECKING:
    from steadyhook_sim.scenario import Scenario

EXTRA_OF_NODE = {"perception_payload": "payload", "perception_mapping": "mapping", "gnc": "gnc"}


def perception_nodes(scenario: "Scenario") -> tuple[str, ...]:
    """With `poses` sensing there are none: the simulator publishes in their place."""
    return ("perception_payload", "perception_mapping") if scenario.sensing.kind == "cameras" else ()


def simulation_members(scenario: "Scenario") -> tuple[str, ...]:
    """The processes of a simulated system."""
    return ("sim", *perception_nodes(scenario), "operator", "gnc", "recorder")


def simulation_extras(scenario: "Scenario") -> tuple[str, ...]:
    return ("sim", *(EXTRA_OF_NODE[name] for name in ("gnc", *perception_nodes(scenario))))


def make_node(name: str, config: Config) -> Node:
    """GNC or one of the perception programs."""
    if name == "gnc":
        from steadyhook_gnc.node import GncNode
        from steadyhook_tools.baselines import substitutes

        return GncNode(config, substitutes=substitutes(config))
    if name == "perception_payload":
        from steadyhook_payload.node import PayloadNode

        return PayloadNode(config)
    if name == "perception_mapping":
        from steadyhook_mapping.node import MappingNode

        return MappingNode(config)
    raise ValueError(f"{name} is not one of {', '.join(EXTRA_OF_NODE)}")


def faulty(node: Node, scenario: "Scenario | None") -> Node:
    """The node with the scenario's faults laid on what it publishes, or for GNC on when it does."""
    if scenario is None or not scenario.faults:
        return node
    if node.name == "gnc":
        from steadyhook_sim.lateness import LateNode

        own = [fault for fault in scenario.faults if fault.source == "gnc"]
        return LateNode(node, own) if own else node
    from steadyhook_sim.faults import with_faults

    return with_faults(node, scenario)
