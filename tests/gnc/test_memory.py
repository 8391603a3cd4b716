"""GNC and the guard run for days, so nothing in them may grow with time."""

import gc
import sys
from types import FunctionType, ModuleType

from steadyhook.lockstep import Lockstep
from steadyhook_gnc.guard import GuardNode
from steadyhook_gnc.node import GncNode
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario


def bytes_held(*roots):
    found, waiting = {}, list(roots)
    while waiting:
        thing = waiting.pop()
        if id(thing) not in found and not isinstance(thing, type | ModuleType | FunctionType):
            found[id(thing)] = thing
            waiting += gc.get_referents(thing)
    return sum(map(sys.getsizeof, found.values()))


def test_they_hold_no_more_after_a_longer_hover():
    scenario, config = load_scenario("sea", ["task.kind=hover"], 1)
    guard, gnc, held = GuardNode(config), GncNode(config), []
    lockstep = Lockstep([guard, SimNode(scenario, config, 1), ScriptedOperator(config), gnc])
    for until_s in (25, 30, 35, 40, 45):
        lockstep.run_until(until_s)
        held.append(bytes_held(guard, gnc))
    # Buffers fill and empty, so it is the least that must not rise. A small array for each cycle would add 70 kB.
    assert min(held[-2:]) - min(held[:2]) < 40_000
