"""Campaigns. Most tests put a quick stand-in for `simulate` into the real worker processes."""

import csv
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from station_bench import chromium, open_page
from steadyhook.errors import InputError
from steadyhook_tools.campaign import Campaign, Cell, Run, run_campaign, server, workers
from steadyhook_tools.campaign.cells import OUTCOMES
from steadyhook_tools.campaign.operability import limits
from steadyhook_tools.campaign.outputs import write_outputs
from steadyhook_tools.campaign.plan import make_plan
from steadyhook_tools.campaign.summary import summarise
from steadyhook_tools.campaign.sweeps import parse_sweeps
from steadyhook_tools.result import Result

MARKUP = "=1+1</td></title><script>document.title='ran'</script> $\\frac$ & {{ 7*7 }}"
RAISES, SEGFAULTS, IS_KILLED, EXITS, KILLS_ITS_SERVER, STRIKES, HANGS = range(101, 108)  # Seeds.
STAND_IN = f"""
import ctypes, os, resource, signal, time
from steadyhook_tools import simulation
from steadyhook_tools.campaign import server
from steadyhook_tools.result import Result

def simulate(source, seed, settings):
    with open("calls", "a") as calls:
        print(seed, *settings, file=calls)
    print("noise", flush=True)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    {{
        {RAISES}: lambda: 1 / 0,
        {SEGFAULTS}: lambda: ctypes.string_at(0),
        {IS_KILLED}: lambda: os.kill(os.getpid(), signal.SIGKILL),
        {EXITS}: lambda: os._exit(0),
        {KILLS_ITS_SERVER}: lambda: os.kill(os.getppid(), signal.SIGKILL),
        {HANGS}: lambda: os.path.exists("go") or time.sleep(100),
    }}.get(seed, int)()
    outcome = "struck" if seed == {STRIKES} else "hovered" if "task.kind=hover" in settings else "inserted"
    error_m = 0.04 if "control.kind=off" in settings else 0.01
    return Result(outcome, "so", int(outcome == "struck"), None, None, error_m * (1 + seed), 1.0, None, time.time())

simulation.simulate, server.PRELOADED = simulate, ()
server.serve()
"""


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """Puts the stand-in in place, and gives the runs made since it was last asked."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "PROGRAM", STAND_IN)

    def take():
        lines = Path("calls").read_text().splitlines() if Path("calls").exists() else []
        Path("calls").unlink(missing_ok=True)
        return sorted(lines)

    return take


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(condition, patience_s=60):
    deadline_s = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def cell(settings, tp_s=9.0, wave_deg=180.0, **counts):
    outcomes = [outcome for outcome, count in counts.items() for _ in range(count)]
    runs = [
        Run(crash=MARKUP, seed=seed, command="steadyhook simulate sea")
        if outcome == "crashed"
        else Run(Result(outcome, MARKUP, 0, 20.0 + seed, -0.1, None, None, None, 1.0), seed=seed, command="steadyhook")
        for seed, outcome in enumerate(outcomes)
    ]
    return Cell(settings, runs, tp_s, wave_deg)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2, 2.5,true,off", [2, 2.5, True, "off"]),
        ("[1,2],[[3],[4,5]],[]", [[1, 2], [[3], [4, 5]], []]),
        ('[{kind="a,]", at_s=1}],[]', [[{"kind": "a,]", "at_s": 1}], []]),
        (r"""it's.csv,a[1.csv,"b\",c",'d,\'""", ["it's.csv", "a[1.csv", 'b",c', "d,\\"]),
    ],
)
def test_a_sweep_splits_only_between_values(text, values):
    assert [choice.value for choice in parse_sweeps([f"key={text}"])["key"]] == values


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--sweep deck.hs_m=1,-2", ["deck.hs_m", "greater than or equal to 0", "cell deck.hs_m=-2"]),
        ("--sweep deck.hsm=1,2", ["did you mean hs_m"]),
        ("--sweep deck.hs_m", ["KEY=A,B,C"]),
        ("--sweep deck.hs_m=1,,2", ["value 2 is empty"]),
        ("--sweep deck.hs_m=1,1.0", ["twice"]),
        ("--sweep deck.hs_m=1 --sweep deck.hs_m=2", ["twice"]),
        ("--sweep task.start_m=[1.5,1,0.7],[9,9,9]", ["task.start_m", "cannot start"]),
        ("--set deck.kind=log --set deck.file=empty.csv", ["empty.csv"]),
        ("--set other_vessel.rao_file=empty.csv", ["empty.csv"]),
        (f"--seeds {10**30}", ["100,000"]),
        (f"--first-seed {2**63 - 1}", ["--first-seed"]),
        (" ".join(f"--sweep key{index}=1,2,3" for index in range(40)), ["2,000"]),
        ("--out empty.csv", ["not a folder"]),
        ("--out .", ["cells.csv", "no journal"]),
    ],
)
def test_bad_input_is_refused_before_anything_runs(steadyhook, tmp_path, arguments, words):
    for name in ("cells.csv", "empty.csv"):
        (tmp_path / name).touch()
    steadyhook("campaign", "sea", "--seeds", 2, "--json", *arguments.split()).assert_refused(*words)
    assert {(path.name, path.read_text()) for path in tmp_path.iterdir()} == {("cells.csv", ""), ("empty.csv", "")}


def test_each_crash_is_counted_alone_with_its_cause(steadyhook, calls, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    Path("go").touch()
    command = ("campaign", "paper", "--first-seed", 100, "--seeds", 8, "--out", "out", "--json")
    done = steadyhook(*command)
    (found,) = json.loads(done.output)["cells"]
    assert done.status == 1 and found["runs"] == 8
    assert {name: found[name] for name in OUTCOMES if found[name]} == {"inserted": 2, "struck": 1, "crashed": 5}
    reasons = {int(row["seed"]): row["reason"] for row in rows("out/runs.csv") if row["outcome"] == "crashed"}
    causes = {RAISES: "ZeroDivisionError", SEGFAULTS: "SIGSEGV", IS_KILLED: "SIGKILL", EXITS: "status 0"}
    assert all(cause in reasons[seed] for seed, cause in causes.items()) and KILLS_ITS_SERVER in reasons
    assert all(f"steadyhook simulate paper --seed {seed}\n" in done.errors for seed in (*reasons, STRIKES))
    assert len(calls()) == 8
    assert steadyhook(*command).output == done.output and calls() == []
    assert steadyhook(*command, "--redo-crashed").status == 1 and calls() == list(map(str, reasons))
    assert "'cluster'" in steadyhook(*command, "--scheduler", "").errors


def test_a_torn_journal_resumes_and_more_seeds_and_values_extend_it(calls):
    folder = run_campaign("paper", range(2), sweeps=["deck.tp_s=7"], workers=1).folder
    journal = folder / "journal.jsonl"
    torn = journal.read_bytes()[:-30]
    journal.write_bytes(torn)
    assert calls() == ["0 deck.tp_s=7", "1 deck.tp_s=7"]
    campaign = run_campaign("paper", range(3), sweeps=["deck.tp_s=8,7.0"], workers=1)
    assert calls() == ["0 deck.tp_s=8", "1 deck.tp_s=7.0", "1 deck.tp_s=8", "2 deck.tp_s=7.0", "2 deck.tp_s=8"]
    assert campaign.folder == folder and journal.read_bytes().startswith(torn)
    assert run_campaign("paper", range(3), sweeps=["deck.tp_s=8,7.0"]) == campaign and calls() == []


def test_results_of_anything_else_are_never_mixed_in(calls, monkeypatch):
    def assert_refused(cause, source="paper", settings=("config=crane.toml",), sweeps=()):
        before = {path: path.read_bytes() for path in Path("out").iterdir()}
        with pytest.raises(InputError, match=cause):
            run_campaign(source, range(2), settings, sweeps, "out")
        assert {path: path.read_bytes() for path in Path("out").iterdir()} == before

    Path("crane.toml").write_text("payload.mass_kg = 0.6\n")
    run_campaign("paper", range(1), ["config=crane.toml"], out="out")
    assert_refused("differs in the scenario", source="sea")
    assert_refused("differs in the --set values", settings=["duration_s=5"])
    assert_refused("differs in the swept keys", sweeps=["deck.tp_s=7"])
    Path("crane.toml").write_text("payload.mass_kg = 0.7\n")
    assert_refused("differs in the content of .*crane.toml")
    monkeypatch.setattr("steadyhook_tools.campaign.fingerprints.__version__", "99")
    assert_refused("differs in the software")
    for text, cause in (('{"format": "steadyhook campaign", "version": 2}\n', "version"), ("mine", "not a journal")):
        Path("out/journal.jsonl").write_text(text)
        assert_refused(cause)
    assert len(calls()) == 1


@pytest.mark.parametrize("release", ["released", "released/df77e3e/campaign"])
def test_a_released_journal_resumes_when_asked_to_and_on_its_own_plant(calls, release):
    Path("out").mkdir()
    Path("out/journal.jsonl").write_bytes((Path(__file__).parent / release / "journal.jsonl").read_bytes())
    arguments = ("paper", range(3), ["duration_s=0.5"], ["deck.period_s=2"], "out", 1)
    with pytest.raises(InputError, match="--any-software"):
        run_campaign(*arguments)
    campaign = run_campaign(*arguments, any_software=True)
    assert (
        calls() == ["2 duration_s=0.5 plant.kind=ideal deck.period_s=2"] and campaign.software.count("steadyhook") == 2
    )
    assert [run.outcome for run in campaign.cells[0].runs] == ["held_off", "held_off", "inserted"]
    run_campaign(*arguments, any_software=True)
    assert not calls() and "Simulated and ideal" in Path("out/about.json").read_text()


def test_a_worker_refuses_other_files_and_other_software(tmp_path):
    (tmp_path / "mine.toml").write_text("duration_s = 1\n")
    (job,) = make_plan(str(tmp_path / "mine.toml"), range(1), (), ()).jobs
    assert "the software is older" in str(server._run(job, "older"))
    (tmp_path / "mine.toml").write_text("duration_s = 2\n")
    assert "mine.toml: is not the same" in str(server._run(job, job.recipe.software))


def test_cells_that_differ_only_in_control_share_their_reference(calls):
    sweeps = ["deck.period_s=1,2", "control.barrier=robust,nominal"]
    campaign = run_campaign("paper", range(2), ["task.kind=hover"], sweeps, workers=1)
    made = calls()
    still = [call for call in made if "control.kind=off task.start_m=[1.85, 0.0, 0.6]" in call]
    assert (len(made), len(still)) == (12, 4)
    for found in rows(campaign.folder / "cells.csv"):
        assert (found["runs"], found["hovered"], float(found["compensation_percent"])) == ("2", "2", pytest.approx(75))


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_an_interruption_leaves_no_process_and_loses_no_run(calls, stop, status):
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"from steadyhook_tools.campaign import workers; workers.PROGRAM = {STAND_IN!r}\n"
        "from steadyhook_tools.cli import main; main()"
    )
    arguments = f"campaign paper --first-seed {STRIKES} --seeds 2 --workers 1 --out out".split()
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as command:
        try:
            wait_for(lambda: Path("calls").exists() and str(HANGS) in Path("calls").read_text())
            wait_for(lambda: "struck" in Path("out/journal.jsonl").read_text())
            children = psutil.Process(command.pid).children(recursive=True)
            with pytest.raises(InputError, match="another campaign is running"):
                run_campaign("paper", range(1), out="out")
            os.killpg(command.pid, stop)
            assert "Traceback" not in command.communicate(timeout=20)[1] and command.returncode == status
        finally:
            command.kill()
    assert len(children) == 2 and wait_for(lambda: all(map(is_gone, children)), 5)
    calls()
    Path("go").touch()
    (found,) = run_campaign("paper", range(STRIKES, HANGS + 1), out="out").cells
    assert [run.outcome for run in found.runs] == ["struck", "inserted"] and calls() == [str(HANGS)]


def test_cells_are_pooled_into_an_interval_only_when_each_run_has_its_own_seed(steadyhook, calls):
    command = ("campaign", "sea", "--seeds", 2, "--workers", 1, "--json", "--sweep")
    shared = json.loads(steadyhook(*command, "deck.tp_s=7,8").output)
    assert shared["total"]["strike_rate_high"] is None and shared["cells"][0]["strike_rate_high"] is not None
    calls()
    own = json.loads(steadyhook(*command, "deck.tp_s=7,8", "--own-seeds").output)
    assert own["total"]["strike_rate_high"] == pytest.approx(1 - 0.025 ** (1 / 4))
    assert len({call.split()[0] for call in calls()}) == 4
    steadyhook(*command, "deck.tp_s=6,7.0,8", "--own-seeds")
    assert [call.split()[1] for call in calls()] == ["deck.tp_s=6"] * 2


def test_the_intervals_are_clopper_pearson():
    summary = summarise(cell({}, inserted=20).runs)
    assert (summary["insertion_rate_low"], summary["insertion_rate_high"]) == pytest.approx((0.025 ** (1 / 20), 1))
    assert (summary["strike_rate_low"], summary["strike_rate_high"]) == pytest.approx((0, 1 - 0.025 ** (1 / 20)))


@pytest.mark.parametrize(
    ("counts", "text"),
    [
        ([{"inserted": 10}, {"hovered": 10}, {"inserted": 9, "held_off": 1}], "≥ 3"),
        ([{"inserted": 10}, {"inserted": 10}, {"inserted": 8, "held_off": 2}], "2"),
        ([{"inserted": 10}, {"inserted": 99, "struck": 1}, {"inserted": 10}], "1"),
        ([{"inserted": 99, "crashed": 1}, {"inserted": 10}, {"inserted": 10}], "< 1"),
    ],
)
def test_the_limit_is_the_height_up_to_which_every_cell_passes(counts, text):
    cells = [cell({"deck.hs_m": hs_m}, **counts[hs_m - 1]) for hs_m in (2, 3, 1)]
    assert [limit.text for limit in limits(cells)] == [text]


def test_the_results_stand_alone_and_keep_text_as_text(tmp_path):
    cells = [
        cell({"deck.rao_file": name, "deck.hs_m": hs_m}, inserted=10 - crashed, crashed=crashed)
        for name, failing_m in ((MARKUP, 2), ("b.csv", None))
        for hs_m in (1, 2)
        for crashed in [int(hs_m == failing_m)]
    ]
    write_outputs(Campaign(MARKUP, (MARKUP,), range(10), "1", tmp_path, cells))
    first = rows(tmp_path / "runs.csv")[0]
    assert (first["deck.rao_file"], first["reason"], first["min_barrier_m"]) == (f"'{MARKUP}", f"'{MARKUP}", "-0.1")
    found = [(row["limit_hs_m"], row["failing_hs_m"], row["bound"]) for row in rows(tmp_path / "operability.csv")]
    assert found == [("1", "2", "within_sweep"), ("2", "", "top_of_sweep")]
    assert (tmp_path / "operability.png").read_bytes().startswith(b"\x89PNG")
    with chromium() as browser:
        page = open_page(browser, (tmp_path / "report.html").as_uri())
        assert page.problems == [] and page.title().startswith(MARKUP)
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]
        assert MARKUP in page.inner_text("#failures") and "100 (69.2–100)" in page.inner_text("#cells")


def test_a_limit_says_what_it_was_simulated_for_and_how_weak_it_is(steadyhook, calls):
    command = ["campaign", "sea", "--seeds", 3, "--out", "out", "--workers", 1, "--sweep", "deck.hs_m=1,5"]
    done = steadyhook(*command, "--set", "control.pd.sway=1")
    Path("waves.csv").write_text("time,hs_m,tp_s\n2024-01-01 00:00,4,9\n2024-01-01 01:00,6,9\n")
    answer = steadyhook("workability", "out", "--waves", "waves.csv", "-o", "site.html")
    assert "≥ 5 m" in done.output and "50.0% of the time" in answer.output
    for text in (
        done.output + done.errors,
        answer.output,
        *(Path(f).read_text() for f in ("out/report.html", "site.html")),
    ):
        assert all(words in text for words in ("2.44 m boom at 1:25", "up to 70.8%", "control.pd.sway had no effect"))
    assert "wave height 1 or 5 m" in Path("out/report.html").read_text()
    Path("out/runs.csv").write_text("my own notes")
    assert "runs.csv: exists and is not an earlier" in steadyhook(*command, "--set", "control.pd.sway=1").errors
    assert Path("out/runs.csv").read_text() == "my own notes"


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_named(steadyhook, monkeypatch, listens):
    monkeypatch.setattr("steadyhook_tools.campaign.cluster.CONNECT_S", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        if listens:
            unheard.listen()
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        done = steadyhook("campaign", "paper", "--seeds", 1, "--scheduler", address, "--json")
    assert (done.status, done.output) == (2, "") and f"{address}: no Dask scheduler answered" in done.errors
    for address in ("", "127.0.0.1:port", "127.0.0.1:99999", "what://127.0.0.1:1"):
        assert "expected an address" in steadyhook("campaign", "paper", "--seeds", 1, "--scheduler", address).errors


@pytest.mark.long
def test_real_runs_agree_locally_alone_and_on_a_cluster_that_loses_a_worker(steadyhook, tmp_path):
    from distributed import LocalCluster

    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "it's mine.toml").write_text('duration_s = 0.5\ndeck.kind = "sine"\ntask.kind = "track"\n')
    (tmp_path / "a $track.csv").write_text("t_s,x_m,y_m,z_m\n0,1.5,1.05,0.7\n9,1.5,1.0,0.7\n")
    command = ["campaign", "it's mine.toml", "--seeds", 2, "--json", "--sweep", "deck.period_s=1,2"]
    command += ["--set", "control.kind=off", "--set", "task.file=a $track.csv"]
    local = steadyhook(*command, "--out", "local", "--workers", 1)
    assert local.status == 0 and [found["hovered"] for found in json.loads(local.output)["cells"]] == [2, 2]

    with ExitStack() as stack:

        def start(*arguments, **options):
            process = stack.enter_context(psutil.Popen([sys.executable, "-m", *map(str, arguments)], **options))
            stack.callback(lambda: process.poll() is None and process.kill())
            return process

        cluster = stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None))
        worker = ("dask", "worker", cluster.scheduler_address, "--host=127.0.0.1", "--nthreads=1", "--no-nanny")
        doomed, spared = (start(*worker, "--no-dashboard", cwd=tmp_path / "elsewhere") for _ in range(2))
        wait_for(lambda: len(cluster.scheduler.workers) == 2)
        options = ("--out", "dask", "--scheduler", cluster.scheduler_address)
        remote = start("steadyhook_tools", *command, *options, stdout=subprocess.PIPE, text=True)
        orphans = wait_for(lambda: len(found := doomed.children(recursive=True)) > 1 and found)
        doomed.kill()
        assert (remote.communicate(timeout=120)[0], remote.returncode) == (local.output, 0)
        assert all(map(is_gone, orphans)) and spared.children() == []
    runs, remote_runs = (rows(tmp_path / folder / "runs.csv") for folder in ("local", "dask"))
    for run in (*runs, *remote_runs):
        timings = [float(run.pop(name)) for name in ("cycle_p50_ms", "cycle_p99_ms", "cycle_max_ms")]
        assert 0 < timings[0] <= timings[1] <= timings[2] and float(run.pop("real_time_factor")) > 0
    assert remote_runs == runs and all(float(run["effort"]) == 0 for run in runs)  # The drives are off.

    _, *repeat = shlex.split(runs[-1]["command"])
    errors_m = [float(run["error_rms_m"]) for run in runs]
    assert json.loads(steadyhook(*repeat, "--json").output)["error_rms_m"] == errors_m[-1] and len(set(errors_m)) == 4
