"""Random runs that look for harm: a strike or an exceeded limit that frozen drives would not have had."""

from steadyhook_tools.stress.findings import Findings, StressRun
from steadyhook_tools.stress.harm import compare_with_frozen, is_harmed
from steadyhook_tools.stress.running import run_stress

__all__ = ["Findings", "StressRun", "compare_with_frozen", "is_harmed", "run_stress"]
