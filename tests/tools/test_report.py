"""`steadyhook report`, as Chromium shows it."""

import html
import math
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from log_bench import RIG_START_S, cut, stamped, write_log
from machines import KINDS, overrides
from station_bench import chromium, gnc_state, open_page
from steadyhook.arrays import to_vector
from steadyhook.config import Config
from steadyhook.log.info import LogInfo
from steadyhook.log.reader import Log
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.simulation_pb2 import Truth, Verdict
from steadyhook.msg.system_pb2 import Health
from steadyhook_sim.scenario import PlantTable, load_scenario
from steadyhook_tools.report import charts, drawing, series, setup, summary, timeline, write_report
from steadyhook_tools.report.run import Run
from steadyhook_tools.result import Result
from steadyhook_tools.run_files import whole_scenario, whole_table
from steadyhook_tools.simulation import simulate

MARKUP = "</td></title><script>document.title='ran'</script><img src=x> $\\frac & {{ 7*7 }}"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def report(steadyhook, browser, tmp_path):
    def show(*logs):
        assert steadyhook("report", *logs, "-o", "report.html").status == 0
        assert not re.search(r"https?://", (tmp_path / "report.html").read_text())
        page = open_page(browser, (tmp_path / "report.html").as_uri())
        assert page.problems == []  # The page's policy makes any request for another file a problem.
        return page

    yield show
    for context in browser.contexts:
        context.close()


def rig_trial():
    """It approaches for 4 s and then holds, with an alarm from 4 to 6 s."""
    for step in range(100):
        state = gnc_state(GncState.AUTOMATIC, phase="approach") if step < 40 else gnc_state(reason=MARKUP)
        state.reference_m.z, state.barrier_m = 0.6, {23: -0.004, 24: math.nan}.get(step, 0.1)
        if 40 <= step < 60:
            state.alarms.append(Alarm(code=MARKUP, text=MARKUP))
        yield stamped(RIG_START_S + step / 10, "gnc_state", state)


def test_two_runs_lie_side_by_side_on_shared_scales_with_their_differences(report, tmp_path):
    logs = tmp_path / "nominal.mcap", tmp_path / "robust.mcap"
    results = [
        simulate("paper-bounds", 0, [f"control.barrier={log.stem}", f"duration_s={duration_s}"], log)
        for log, duration_s in zip(logs, (1, 1.5), strict=True)
    ]
    page = report(*logs)
    assert set(page.locator("#settings tr:has(td)").all_inner_texts()) == {
        'control.barrier\t"nominal"\t"robust"',
        "duration_s\t1.0\t1.5",
    }
    for result, column in zip(results, page.locator("#summary .runs > div").all_inner_texts(), strict=True):
        assert column.lower().startswith(result.outcome.replace("_", " "))
        assert f"Least safety function\t{result.rows()['Least safety function']}" in column
    assert page.locator(".chart svg").count() == 2 * page.locator(".chart").count() > 20
    for chart in page.locator(".chart").all():
        left, right = chart.locator("svg").all()
        assert left.bounding_box()["y"] == right.bounding_box()["y"]
        assert left.locator("text").all_text_contents() == right.locator("text").all_text_contents()
    if shutil.which("pdftotext"):
        page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
        *printed, _ = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True).split("\f")
        assert len(printed) > 3 and all(log.name in text for log in logs for text in printed)
    assert page.locator("body > table > thead .names div").all_inner_texts() == [log.name for log in logs]


def test_a_rig_log_has_its_timeline_in_the_right_place_and_its_text_as_text(report, tmp_path):
    recorded = LogInfo.of(Config())
    config_toml = recorded.config_toml.replace("[perception]", '[perception]\nsam2_checkpoint = "only/on/the/rig.pt"')
    info = replace(recorded, config_toml=config_toml, software_version=MARKUP)
    page = report(write_log(tmp_path / "<i>trial.mcap", rig_trial(), info))
    told = page.inner_text("#summary")
    assert f"last mode was hold: {MARKUP}" in told and "2027-01-15 08:00:00 UTC" in told
    assert "-4.0 mm at 2.30 s" in told and "not finite: 1" in told and "Strikes" not in told
    assert page.title().startswith("<i>trial.mcap") and page.locator("script, img").count() == 0
    assert f"4.00 s\talarm\t{MARKUP}" in page.inner_text("#events")
    row, bar = (page.locator(selector).bounding_box() for selector in (".row.alarm", ".row.alarm i"))
    assert ((bar["x"] - row["x"]) / row["width"], bar["width"] / row["width"]) == pytest.approx(
        (4 / 9.9, 2 / 9.9), abs=0.003
    )
    assert "true" not in page.locator(".chart").first.locator("text").all_text_contents()


def test_a_cut_log_shows_its_warning_beside_an_empty_one(report, tmp_path):
    cut_log = cut(write_log(tmp_path / "cut.mcap", rig_trial(), chunk_messages=5), 0.7)
    page = report(cut_log, write_log(tmp_path / "empty.mcap", []))
    left, right = page.locator("#summary .runs > div").all_inner_texts()
    assert "cut short" in left and "cut short" not in right and right.startswith("Nothing to tell")
    assert page.locator(".chart svg").count() > 0 and "same settings" in page.inner_text("#settings")


def test_one_sample_and_wild_values_can_be_drawn(report, tmp_path):
    state = gnc_state(99, barrier_m=math.inf, margin_m=1e300, reference_m=to_vector((0, 0, -1e14)))
    page = report(write_log(tmp_path / "one.mcap", [stamped(RIG_START_S, "gnc_state", state)]))
    assert "unknown (99)" in page.inner_text("#summary") and page.locator(".chart svg").count() > 0


def test_the_headline_is_the_judges_or_else_says_whose_belief_it_is(tmp_path):
    def headline(name, *entries):
        run = Run(
            Log(write_log(tmp_path / name, [stamped(RIG_START_S + i, *entry) for i, entry in enumerate(entries)]))
        )
        return summary.headline(run), summary.figures(run)

    seated = "gnc_state", gnc_state(GncState.AUTOMATIC, phase="seated")
    assert headline("a", ("truth", Truth()), seated)[0].word == "Seated at 1.0 s, by the controller's own estimate"
    assert headline("b", seated, ("gnc_state", gnc_state(GncState.EMERGENCY_STOP)))[0].tone == "bad"
    verdict = "verdict", Verdict(outcome="struck", reason="it hit the rim", strikes=2)
    told, figures = headline("c", seated, ("truth", Truth(strikes=1)), verdict)
    assert told == ("bad", "Struck", "It hit the rim") and figures["Strikes"] == "2, the first at 1.00 s"


def test_a_run_is_described_in_words_and_agrees_with_the_terminal(steadyhook, report):
    settings = ["duration_s=1.5", "deck.hs_m=3", "deck.large_wave={at_s=9, height_m=5}", "plant.backlash_deg=0.01"]
    settings += ['orders=[{kind="lift_clear", at_s=9}]', 'faults=[{kind="drop", source="imu_boom", at_s=9}]']
    done = steadyhook("simulate", "sea", "--log", "run.mcap", *(f"--set={setting}" for setting in settings))
    page = report("run.mcap")
    rows = dict(row.split("\t") for row in page.locator("#summary tr").all_inner_texts())
    for label, words in {
        "Crane": "2.44 m boom",
        "Load": "0.5 kg",
        "Vessel": "80 m supply vessel",
        "Sea": "wave height 3 m, peak period 9 s .* port bow.* never reached: .* one wave 5 m high",
        "Scale": "1:25.* 61 m",
        "Plant": "backlash 0.01°",
        "Sensing": "3 mm of noise",
        "Also": "^Planned, but never reached: imu boom silent at 9 s; planned, but never reached: .*lift clear",
        "Criteria": "50 mm or more into the tube for 2 s.* 0.2 m/s",
        "Date": r"^20\d\d-",
        "Alarms": "^none$",
    }.items():
        assert re.search(words, rows[label]), rows[label]
    told = dict(re.split(r"  +", line, maxsplit=1) for line in done.output.splitlines())
    assert len(told) > 8 and {label: rows.get(label) for label in told} == told
    assert page.locator(".drawing svg").count() == 1 and "start-up" in page.inner_text("#events")
    assert all(page.get_by_label(title).count() for title in ("Deck's position", "Deck's attitude", "Wire's tension"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def simulated_log(path, entries, *settings):
    scenario, config = load_scenario("supply-lift", list(settings))
    return Log(write_log(path, entries, LogInfo.of(config, whole_scenario(scenario, config), 0)))


def test_a_landing_is_reported_in_its_own_words_shapes_and_units(tmp_path):
    measured = {field.name: 0.25 for field in Verdict.DESCRIPTOR.fields if field.type == field.TYPE_DOUBLE}
    verdict = Verdict(finished=True, outcome="landed", reason="it rests", **measured)
    entries = [stamped(time_s, "truth", Truth(bottom_m={"z": 14 - time_s})) for time_s in range(14)]
    entries += [stamped(14, "verdict", verdict), stamped(14, "health", Health(process="sim", real_time_factor=0.5))]
    log = simulated_log(tmp_path / "run.mcap", entries)
    write_report([log], tmp_path / "run.html")
    text = html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", (tmp_path / "run.html").read_text(), flags=re.S))
    text = " ".join(text.split())
    assert all(f"{label} {figure}" in text for label, figure in Result.of(verdict, (), 0.5).rows().items())
    assert "Touchdown 0.25 m/s" in text and "hook block, 640 kg" in text
    assert not re.search(r"\b(lip|tube|cone|throat|receptacle|14000)\b", text)

    axes = Figure().subplots()
    drawing._from_above(axes, Run(log).table, Run(log).job, simulated=True)
    [area] = [patch.get_xy() for patch in axes.patches if isinstance(patch, Polygon)]
    assert {*map(tuple, area)} == {(x, y) for x in (15.5, 21.5) for y in (-3, 3)}


@pytest.mark.parametrize("kind", ["knuckle", "gantry"])
def test_any_crane_is_reported_by_its_own_drives_and_its_leads_are_the_judges(tmp_path, kind):
    settings = [
        *overrides(kind),
        "control.kind=off",
        "duration_s=2",
        "limits.off_lead_deg=30",
        "limits.rated_load_kg=2",
    ]
    result = simulate("sea", 0, settings, tmp_path / "run.mcap")
    run = Run(Log(tmp_path / "run.mcap"))
    for name in ("off-lead", "side-lead"):
        worst_deg = math.degrees(max(-run.series[name].least.value, run.series[name].greatest.value))
        assert worst_deg == pytest.approx(getattr(result, f"{name}_deg".replace("-", "_")), rel=0.05)
    found = {chart.title: chart for chart in charts.charts_for([run])}
    for drive in KINDS[kind].drives:
        chart = found[f"{drive.name.capitalize()} position"]
        assert list(chart.limits(run).values()) == [drive.low, drive.high] and run.series[chart.lines[0].series]
        assert f"{drive.name} " in summary.setup(run)["Crane"]
    assert max(found["Wire's lead"].limits(run).values()) == math.radians(30)
    assert run.series["rated load"].least.value == 2 and drawing.draw_setup(run.table)


@pytest.mark.parametrize(
    ("name", "label", "words"),
    [
        (
            "platform-lift",
            "Target",
            "15 m above the crane's deck, on a fixed platform with the tower, the monopile and",
        ),
        ("knuckle-lift", "Target", "2 m below the crane's deck, on a second vessel"),
        ("gantry", "Sea", "heave ±40 mm every 1.9 s; roll ±2° every 2.6 s"),
    ],
)
def test_a_platform_a_lower_deck_and_a_motion_platform_are_told_and_drawn(name, label, words):
    table = whole_table(*load_scenario(name))
    assert words in setup.describe([table])[label]
    assert ("tower" in drawing.draw_setup(table)) == (name == "platform-lift") and drawing.draw_setup(table, False)


def test_a_wait_keeps_each_reason_and_a_fault_is_listed_as_it_happened(tmp_path):
    def entries():
        for step in range(100):
            reason = "Learning" if step < 30 else f"The sea is beyond the hoist: it rises at {step} m/s"
            state = gnc_state(GncState.AUTOMATIC, phase="align", holding_off=step < 99, reason=reason)
            yield stamped(step / 10, "gnc_state", state)

    faults = (f'{{kind="drop", source="imu", at_s=1, phase="{phase}"}}' for phase in ("align", "descend"))
    run = Run(simulated_log(tmp_path / "run.mcap", entries(), f"faults=[{', '.join(faults)}]"))
    assert summary.figures(run)["Waited"] == "6.9 s: The sea is beyond the hoist\n3.0 s: Learning"
    assert [event.time_s for event in run.timeline.events() if event.kind == "waiting"] == [0, 3]
    assert summary.setup(run)["Also"] == (
        "Imu silent 1 s into the align phase; planned, but never reached: imu silent 1 s into the descend phase"
    )


def test_an_empty_hook_is_not_reported_as_the_load(tmp_path):
    states = [gnc_state(load=load, reference_m={}, barrier_m=h) for load, h in (("hanging", 0.1), ("released", 0.0))]
    log = write_log(tmp_path / "run.mcap", [stamped(RIG_START_S + i, "gnc_state", s) for i, s in enumerate(states)])
    assert summary.figures(Run(Log(log)))["Least safety function, estimated"] == "100.0 mm at 0.00 s"


def test_every_key_of_the_plant_has_words():
    assert set(PlantTable.model_fields) == {
        *setup._EFFECTS,
        *setup._FORMS,
        "kind",
        "drives",
        "data_sheet",
        "reports_tension",
    }


def test_a_sensor_that_never_comes_up_is_an_alarm_after_all():
    start_up, lost = timeline.StartUp(), {timeline.Key("alarm", "imu_lost"): ""}
    lanes = [[key.lane for key in start_up.sort("gnc", time_s, lost)] for time_s in (0, 5, 11)]
    assert lanes == [["start-up"], ["start-up"], ["alarm"]]


def test_start_up_outlasts_enabling_only_for_what_has_never_come():
    start_up, target, imu = timeline.StartUp(), timeline.Key("alarm", "target_lost"), timeline.Key("alarm", "imu_lost")
    start_up.sort("gnc", 0.0, {target: ""})
    start_up.over = True
    later = ((0.1, (target, imu)), (0.2, ()), (0.3, (target,)))
    sorted_keys = [start_up.sort("gnc", time_s, dict.fromkeys(keys, "")) for time_s, keys in later]
    assert [[key for key in keys if key.lane == "alarm"] for keys in sorted_keys] == [[imu], [], [target]]


def test_decimation_keeps_every_spike_and_every_gap():
    draw = np.random.default_rng(3)
    times_s = RIG_START_S + np.r_[np.arange(30_000), np.arange(40_000, 70_000)] / 100
    values = draw.uniform(-1, 1, len(times_s))
    spikes = np.arange(500, len(values), 1000) + draw.integers(-300, 300, 60)
    values[spikes] = draw.choice((-1, 1), 60) * draw.uniform(2, 9, 60)
    kept = series.Series()
    for sample in zip(times_s.tolist(), values.tolist(), strict=True):
        kept.add(*sample)
    drawn_s, drawn = kept.line()
    assert len(drawn) <= 2 * series.MAX_BINS + 1 and drawn_s == sorted(drawn_s)
    assert set(zip(times_s[spikes], values[spikes], strict=True)) <= set(zip(drawn_s, drawn, strict=True))
    assert (kept.least.value, kept.greatest.value) == (values.min(), values.max())
    [gap] = np.flatnonzero(np.isnan(drawn))
    assert drawn_s[gap - 1] < RIG_START_S + 300 and drawn_s[gap + 1] >= RIG_START_S + 400


def test_a_flapping_alarm_stays_bounded_but_is_counted_and_covered():
    line, key = timeline.Timeline(), timeline.Key("alarm", "flap")
    for step in range(10_000):
        holding = {key: "", timeline.Key("guard", str(step)): ""} if step % 4 == 0 else {}
        line.observe("gnc", step / 10, holding, max_age_s=0.25)
    row = line.rows[key]
    assert row.count == 2500 and row.total_s == pytest.approx(250)
    assert len(row.spans) <= timeline.MAX_SPANS and len(line.rows) <= timeline.MAX_ROWS + 2
    assert all(any(start_s <= step / 10 <= end_s for start_s, end_s in row.spans) for step in range(0, 10_000, 4))
    assert len(list(line.events())) == 2 * timeline.KEPT_EVENTS + 1
