"""A stress test from start to end: read, draw, run, write."""

import logging
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from steadyhook.errors import InputError
from steadyhook_tools.campaign.dispatch import check_where, dispatching
from steadyhook_tools.campaign.fingerprints import digest
from steadyhook_tools.extras import require
from steadyhook_tools.run_files import RUNS
from steadyhook_tools.stress.findings import Findings, StressRun

MAX_RUNS, MAX_SEARCHED = 20_000, 2_000  # A search's own cost grows with the square of its length.

logger = logging.getLogger(__name__)


def run_stress(
    source: str | Path,
    seeds: range,
    settings: Sequence[str] = (),
    motion: Sequence[str | Path] = (),
    search: bool = False,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    redo_crashed: bool = False,
) -> Findings:
    """Draw one run for each seed, make those that the journal in `out` lacks, and write what was found.

    `settings` are `KEY=VALUE`, and hold in every run. `motion` names recordings, or folders of them. The rest is as for
    `run_campaign`. Raises `InputError` for bad input, and `RunError` when it cannot go on.
    """
    check_where(workers, scheduler)
    require(*["search"] * search)
    # Every worker imports this module, and needs none of these.
    from steadyhook_tools.campaign.journal import SOFTWARE, open_journal
    from steadyhook_tools.stress.basis import Basis
    from steadyhook_tools.stress.dice import SeededDice
    from steadyhook_tools.stress.drawing import Drawer
    from steadyhook_tools.stress.outputs import NAMES, check_outputs, write_outputs

    _check_seeds(seeds, MAX_SEARCHED if search else MAX_RUNS)
    basis = Basis(str(source), settings, motion)
    drawer = Drawer(str(source), basis, wants_clearance=search)
    identity = {
        SOFTWARE: drawer.software,
        "the scenario": digest(basis.stated),
        "the --set values": digest(basis.pinned),
        "the recordings and other files": digest({path: drawer.file_digest(path) for path in basis.files}),
        "--search or its --seed": str(seeds[0] if search else None),
    }
    software = drawer.software
    if search:  # Another version would draw other runs from the same seed, and find none of them in the journal.
        identity["the version of Optuna"] = metadata.version("optuna")
        software += f", optuna {metadata.version('optuna')}"
    folder = RUNS / f"stress-{Path(source).stem[:60]}-{digest(identity)[:8]}" if out is None else Path(out)
    with open_journal(folder, identity, NAMES) as journal:
        check_outputs(folder, [Path(source), *map(Path, basis.files)])
        logger.info("Stress test in %s: %d runs of up to %g s", folder, len(seeds), basis.duration_s + basis.after_s)
        with dispatching(journal, len(seeds), workers, scheduler, redo_crashed) as dispatcher:
            if search:
                from steadyhook_tools.stress.search import search as steer

                runs = [StressRun(*made) for made in steer(seeds, drawer.draw, dispatcher.finish)]
            else:
                cases = [drawer.draw(SeededDice(seed), seed) for seed in seeds]
                endings = dispatcher.finish(cases)
                runs = [StressRun(case, endings[case.key]) for case in cases]
        findings = Findings(folder, runs, search, str(source), software)
        write_outputs(findings)
    return findings


def _check_seeds(seeds: range, most: int) -> None:
    from steadyhook_tools.campaign.plan import MAX_SEED

    if not seeds or seeds[most:]:
        raise InputError(f"--runs: must be from 1 to the limit of {most:,}")
    if min(seeds) < 0 or max(seeds) > MAX_SEED:
        raise InputError(f"--seed: every run's seed must be from 0 to {MAX_SEED}")
