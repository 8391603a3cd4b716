"""Runs a node again on the very inputs and times that a log holds, and compares its outputs with the recorded ones."""

import itertools
import logging
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from steadyhook import __version__
from steadyhook.errors import InputError
from steadyhook.log.reader import Log
from steadyhook.log.steps import Step, recorded_steps
from steadyhook.node import Envelope, Node
from steadyhook.topics import TOPICS
from steadyhook_tools.extras import require
from steadyhook_tools.log_files import name_of
from steadyhook_tools.nodes import EXTRA_OF_NODE, faulty, make_node
from steadyhook_tools.replay.differences import differences
from steadyhook_tools.replay.findings import Findings
from steadyhook_tools.replay.recorded import recorded_config, recorded_faults

RAGGED_END_S = 1.0  # Each publisher's messages reach the recorder in their own time, so a log ends unevenly.
_CAMERAS = {"perception_payload": "boom", "perception_mapping": "tip"}

logger = logging.getLogger(__name__)


def rerun_node(log: Log, name: str, settings: Sequence[str] = ()) -> Findings:
    """`settings` are `KEY=VALUE` changes to the recorded configuration. Raises `InputError`."""
    if name not in EXTRA_OF_NODE:
        raise InputError(f"--node {name!r:.60}: choose from {', '.join(EXTRA_OF_NODE)}")
    version = log.info.software_version
    require(EXTRA_OF_NODE[name])
    findings, gaps = Findings(name), _Gaps()
    with TemporaryDirectory() as folder:
        config = recorded_config(log, Path(folder), settings, unused=() if name in _CAMERAS else ("perception",))
        scenario = recorded_faults(log)
        node: Node | None = None
        last_number = 0
        for step in gaps.without_ragged_end(_steps(log, name)):
            if node is None or step.number <= last_number:
                node, last_number = faulty(make_node(name, config), scenario), 0
                findings.starts += 1
            gaps.note(step, last_number, node)
            last_number = step.number
            pairs = list(_pairs(step, node.step(step.now_s, step.inbox)))
            findings.outputs += len(pairs)
            findings.add_step(found for pair in pairs for found in differences(step.now_s, *pair))
    if not findings.outputs:
        raise InputError(f"{name_of(log)}: holds no output of {name} to compare with")
    warnings = gaps.describe(name)
    if version != __version__:
        warnings.append(f"recorded by Steadyhook {version!r:.40}, but run again by {__version__}: outputs may differ")
    for warning in warnings:
        logger.warning("%s: %s", name_of(log), warning)
    findings.complete, findings.warnings = gaps.first_s is None, [*log.warnings, *warnings]
    return findings


def _steps(log: Log, name: str) -> Iterator[Step]:
    camera = _CAMERAS.get(name)
    if not any(entry.message.node == name for entry in log.entries(["trace"])):
        why = "; in simulation it runs only with sensing.kind = 'cameras'" if camera else ""
        raise InputError(f"{name_of(log)}: holds no step of {name}{why}")
    if camera and next(log.entries([f"{camera}_frame"]), None) is None:
        raise InputError(
            f"{name_of(log)}: the {camera} camera's frames were not recorded, and {name} cannot run without them; "
            f"record with recording.frames = true, or add the file of `steadyhook record --camera {camera}`"
        )
    return _once_each(recorded_steps(log, name))


def _once_each(steps: Iterable[Step]) -> Iterator[Step]:
    """Two files may hold the same step, which is no restart."""
    return (next(same) for _, same in itertools.groupby(steps, lambda step: (step.number, step.now_s)))


def _pairs(step: Step, outputs: Sequence[Envelope]) -> Iterator[tuple[str, object, object]]:
    """Topic, recorded message and new message. What the recorder missed cannot be compared."""
    for topic in dict.fromkeys(envelope.topic for envelope in (*step.outputs, *outputs)):
        if topic not in step.missing:
            old, new = ([message for name, message in side if name == topic] for side in (step.outputs, outputs))
            yield from ((topic, *pair) for pair in itertools.zip_longest(old, new))


class _Gaps:
    """What the log lacks. A node has a memory, so from the first gap to its next start a rerun is not exact."""

    def __init__(self) -> None:
        self.first_s: float | None = None
        self._before_start = self._steps = self._outputs = self._at_end = 0
        self._inputs: Counter[str] = Counter()

    def without_ragged_end(self, steps: Iterable[Step]) -> Iterator[Step]:
        """An incomplete step at the very end is where the recording stopped, and is left out with those after it."""
        held: deque[Step] = deque()
        for step in steps:
            held.append(step)
            while held and (not held[0].missing or abs(step.now_s - held[0].now_s) > RAGGED_END_S):
                yield held.popleft()
        self._at_end = len(held)

    def note(self, step: Step, last_number: int, node: Node) -> None:
        skipped = max(step.number - last_number - 1, 0)
        if last_number:
            self._steps += skipped
        else:
            self._before_start += skipped
        inputs = [topic for topic in step.missing if topic not in TOPICS or TOPICS[topic].publisher != node.name]
        self._inputs.update(inputs)
        self._outputs += len(step.missing) - len(inputs)
        if (skipped or inputs) and self.first_s is None:
            self.first_s = step.now_s

    def describe(self, name: str) -> list[str]:
        lacks = []
        if self._before_start:
            lacks.append(f"the first {self._before_start} steps of {name} (is an earlier file of the series missing?)")
        if self._steps:
            lacks.append(f"{self._steps} steps of {name}")
        if self._inputs:
            topics = ", ".join(f"{count} of {topic!r:.40}" for topic, count in self._inputs.most_common(len(TOPICS)))
            lacks.append(f"some inputs of {name} ({topics})")
        warnings = []
        if lacks:
            warnings.append(f"the log lacks {' and '.join(lacks)}, so from {self.first_s:.3f} s the rerun is not exact")
        if self._outputs:
            warnings.append(f"the log lacks {self._outputs} outputs of {name}, which were not compared")
        if self._at_end:
            warnings.append(f"the log ends before the last {self._at_end} steps are whole, so they were not run")
        return warnings
