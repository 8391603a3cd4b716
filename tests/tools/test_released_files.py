"""What releases 4d93086 and df77e3e wrote, in `released`. A log holds its release's schemas, and every key it had."""

import json
import runpy
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest
import tomli
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.reader import make_reader

from steadyhook.config import Config, load_config
from steadyhook.config.files import flatten, merge, to_toml
from steadyhook.errors import InputError
from steadyhook.lockstep import Lockstep
from steadyhook.log.reader import Log
from steadyhook.node import Envelope
from steadyhook_gnc.guard import GuardNode
from steadyhook_gnc.node import GncNode
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.campaign import outputs as campaign_outputs
from steadyhook_tools.campaign import run_campaign
from steadyhook_tools.campaign.journal import open_journal
from steadyhook_tools.report.setup import describe, with_defaults
from steadyhook_tools.run_files import whole_table
from steadyhook_tools.simulation import simulate
from steadyhook_tools.stress import outputs as stress_outputs

FIRST = Path(__file__).parent / "released"
SECOND = FIRST / "df77e3e"
RETIRED = "control.bounce_damping"
# Two vessels are placed by their hulls, which those releases did not know of. Loading adjusts these to fit.
PLACED_BY_HULLS = {
    "deck.crane_position_m",
    *(f"other_vessel.{key}" for key in ("receptacle_position_m", "edge_share", "gap_share")),
}


@pytest.fixture(scope="module", params=[FIRST, SECOND], ids=["4d93086", "df77e3e"])
def path(request):
    return request.param / "run.mcap"


@pytest.fixture(scope="module")
def released(path):
    """The released schemas' files, and a pool of them."""
    files, pool = {}, descriptor_pool.DescriptorPool()
    with path.open("rb") as stream:
        for schema in make_reader(stream).get_summary().schemas.values():
            if schema.name.startswith("steadyhook."):
                files |= {file.name: file for file in descriptor_pb2.FileDescriptorSet.FromString(schema.data).file}
    for file in files.values():
        pool.Add(file)
    return files, pool


def test_every_released_field_keeps_its_number_name_and_type(released):
    files, pool = released
    for name in files:
        for then in pool.FindFileByName(name).message_types_by_name.values():
            now = descriptor_pool.Default().FindMessageTypeByName(then.full_name).fields_by_number
            assert all(
                (now[field.number].name, now[field.number].type) == (field.name, field.type) for field in then.fields
            )


def test_a_released_log_opens_whole_and_is_of_the_ideal_plant(steadyhook, tmp_path, path):
    log = Log(path)
    with path.open("rb") as stream:
        schemas = [schema.name for schema, _, _ in make_reader(stream).iter_messages()]
    assert len(list(log.entries())) == sum(name.startswith("steadyhook.") for name in schemas) > 500
    assert not log.warnings
    assert steadyhook("report", path, "-o", tmp_path / "run.html").status == 0
    assert "Simulated and ideal" in (tmp_path / "run.html").read_text()
    assert steadyhook("export", path, "--topic", "gnc_state", "-o", tmp_path / "state.csv").status == 0


def assert_keeps(text, table):
    stated, values = dict(flatten(tomli.loads(text))), dict(flatten(table))
    stated.pop(RETIRED, None)
    assert RETIRED not in values
    kept = stated.keys() - PLACED_BY_HULLS if "other_vessel" in table else stated.keys()
    assert len(stated) > 100 and stated.keys() <= values.keys()
    assert {key: values[key] for key in kept} == {key: stated[key] for key in kept}


def test_a_logs_configuration_and_scenario_keep_every_value(tmp_path, path):
    info, config, scenario = Log(path).info, tmp_path / "crane.toml", tmp_path / "job.toml"
    config.write_text(info.config_toml)
    scenario.write_text(info.scenario_toml)
    assert_keeps(info.config_toml, tomli.loads(to_toml(load_config(config))))
    assert_keeps(info.scenario_toml, whole_table(*load_scenario(scenario)))
    assert load_scenario(scenario)[0].plant.kind == "ideal"


def test_a_sam2_size_that_is_now_refused_is_raised_in_a_stored_file(tmp_path, path):
    info, file = Log(path).info, tmp_path / "stored.toml"
    for text, load in ((info.config_toml, load_config), (info.scenario_toml, lambda file: load_scenario(file)[1])):
        assert "sam2_image_px = 1024" in text
        file.write_text(text.replace("sam2_image_px = 1024", "sam2_image_px = 256"))
        assert load(file).perception.sam2_image_px == 384
    file.write_text("[perception]\nsam2_image_px = 256")
    with pytest.raises(InputError, match=r"perception\.sam2_image_px.*384"):
        load_config(file)


def test_a_rigs_configuration_and_a_scenario_of_two_vessels_keep_every_value():
    config, scenario = SECOND / "crane.toml", SECOND / "scenario.toml"
    assert_keeps(config.read_text(), tomli.loads(to_toml(load_config(config))))
    assert_keeps(scenario.read_text(), whole_table(*load_scenario(scenario)))


def test_a_boxs_scenario_keeps_its_own_weights_and_runs(steadyhook):
    path = SECOND / "box.toml"
    assert tomli.loads(path.read_text())["control"]["bounce_damping"] > 0
    scenario, config = load_scenario(path)
    assert_keeps(path.read_text(), whole_table(scenario, config))
    assert config.control.weights.terminal == 30
    assert '"held_off"' in steadyhook("simulate", path, "--set", "duration_s=1", "--json").output


def test_a_campaign_that_sets_a_retired_key_still_runs(tmp_path):
    settings = ["duration_s=0.5", "judge.after_s=0", f"{RETIRED}=0.1"]
    campaign = run_campaign("paper", range(1), settings, [], tmp_path / "out", 1)
    assert [run.outcome for run in campaign.cells[0].runs] == ["held_off"]


def test_a_released_run_is_described_by_the_rules_of_its_release():
    table = tomli.loads((SECOND / "scenario.toml").read_text())
    large = {"crane": {"boom_length_m": 39.04}, "payload": {"length_m": 16 * Config().payload.length_m}}
    large["receptacle"] = {"cone_diameter_m": 16 * Config().receptacle.cone_diameter_m}
    then, now = (describe([with_defaults(merge(table, large | more))]) for more in ({}, {"limits": {}}))
    assert then["Criteria"].endswith("at over 0.8 m/s") and now["Criteria"].endswith("at over 0.5 m/s")
    assert "Limits" in now and "Limits" not in then


@pytest.mark.parametrize(("drives", "named"), [("electric", False), ("hydraulic", True)])
def test_the_forms_that_a_release_wrote_out_are_named_only_where_they_are_unusual(drives, named):
    table = tomli.loads((SECOND / "scenario.toml").read_text())
    words = describe([with_defaults(merge(table, {"plant": {"drives": drives}}))])["Plant"]
    assert ("dead band form zero" in words) == ("speed loop first order" in words) == named


@pytest.mark.parametrize(
    ("name", "check_outputs"),
    [("campaign", lambda folder: campaign_outputs.check_outputs(folder, {})), ("stress", stress_outputs.check_outputs)],
)
def test_a_released_folder_is_recognised_and_its_journal_keeps_every_result(tmp_path, name, check_outputs):
    folder = shutil.copytree(SECOND / name, tmp_path / name)
    check_outputs(folder)
    runs = [json.loads(line) for line in (folder / "journal.jsonl").read_text().splitlines()[2:]]
    with open_journal(folder, {}, ()) as journal:
        assert len(journal.endings) == len(runs) == 2
        for run in runs:
            result = json.loads(json.dumps(asdict(journal.endings[run["run"]].result)))
            assert run["result"].items() <= result.items()


def test_gnc_and_the_guard_insert_from_the_released_fields_alone(released):
    def as_released(envelope):
        message = envelope.message
        then = message_factory.GetMessageClass(released[1].FindMessageTypeByName(message.DESCRIPTOR.full_name))
        known = then.FromString(message.SerializeToString())
        known.DiscardUnknownFields()
        return Envelope(envelope.topic, type(message).FromString(known.SerializeToString()))

    class Released:
        def __init__(self, node):
            self.node, self.name, self.subscribes, self.period_s = node, node.name, node.subscribes, node.period_s

        def step(self, now_s, inbox):
            return self.node.step(now_s, [as_released(envelope) for envelope in inbox])

    scenario, config = load_scenario("sea", ["plant.kind=ordinary", "task.start_m=[1.85,0.15,0.65]"], 1)
    sim = SimNode(scenario, config, 1)
    nodes = [Released(GuardNode(config)), sim, ScriptedOperator(config), Released(GncNode(config))]
    Lockstep(nodes).run_until(30, done=lambda: sim.finished)
    assert sim.verdict.outcome == "inserted"


@pytest.mark.parametrize("seed", [1, 2])
def test_the_tutorials_controller_of_a_release_still_inserts(seed):
    """The other examples of df77e3e stand unchanged in `examples`, and have tests of their own.

    It is run on that release's default plant. On the ordinary one it rocks the pipe, and is mostly held off.
    """
    controller = runpy.run_path(str(SECOND / "my_crane.py"))["AntiSway"]()
    result = simulate("sea", seed, ["deck.hs_m=0.3", "plant.kind=ideal", "judge.after_s=0"], controller=controller)
    assert result.outcome == "inserted" and not result.own_failures, result.reason
