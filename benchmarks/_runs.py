"""Many closed-loop runs on all cores, for the benchmarks that count outcomes."""

import argparse
import logging
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

for library in ("OMP", "OPENBLAS"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
logging.disable(logging.WARNING)

DATA = Path(__file__).resolve().parents[2] / "shared/data"


def options(description, studies=(), flags=None):
    return option_parser(description, studies, flags).parse_args()


def option_parser(description, studies=(), flags=None):
    parser = argparse.ArgumentParser(description=description)
    if studies:
        parser.add_argument("studies", nargs="*", help=f"any of {', '.join(studies)}; by default all")
    parser.add_argument("--first-seed", type=int, default=0, help="moves every seed on by this much")
    parser.add_argument("--seeds", type=int, help="runs in each study, in place of its usual number")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    for flag, meaning in (flags or {}).items():
        parser.add_argument(flag, action="store_true", help=meaning)
    return parser


def in_parallel(function, jobs, workers):
    with ProcessPoolExecutor(workers) as pool:
        return list(pool.map(function, *zip(*jobs, strict=True)))


def tally(results):
    return ", ".join(f"{count} {outcome}" for outcome, count in Counter(r.outcome for r in results).most_common())


def report(name, text, passed):
    print(f"{name:<17} {text}{'' if passed else '  MISSED'}", flush=True)
    return passed


def cpu_s_and_memory_mb(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    user, system, pages = (int(fields[number - 3]) for number in (14, 15, 24))  # As numbered in proc(5).
    return (user + system) / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6
