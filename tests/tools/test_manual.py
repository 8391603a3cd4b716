"""The manual keeps up with the code."""

import re
from pathlib import Path

import typer

from steadyhook.config import load_config
from steadyhook_gnc.safety.faults import FAULTS
from steadyhook_tools import cli
from steadyhook_tools.campaign.plan import make_plan
from steadyhook_tools.config_reference import with_current_keys
from steadyhook_tools.simulation import simulate

ROOT = Path(__file__).parents[2]
PAGES = (ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/*.md"))


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_configuration_reference_is_current_and_its_example_loads(tmp_path):
    text = page("configuration.md")
    assert with_current_keys(text) == text, "run `make proto`"
    (tmp_path / "crane.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    assert load_config(tmp_path / "crane.toml").crane.boom_length_m == 3.2


def test_the_example_scenario_inserts():
    assert simulate(ROOT / "examples/own-job.toml").outcome == "inserted"


def test_the_fault_table_lists_each_fault_and_what_clears_it():
    section = next(text for text in page("faults.md").split("\n## ") if f"\n| `{next(iter(FAULTS))}` |" in text)
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)$", section, re.MULTILINE))
    assert list(rows) == list(FAULTS)
    for code, fault in FAULTS.items():
        assert fault.cleared_by.lower() in rows[code].lower()


def test_every_link_leads_somewhere():
    for path in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            target = path.parent / file if file else path
            assert target.exists(), f"{path.name} links to {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{path.name} links to {file}#{anchor}"


def test_every_file_and_command_that_it_names_exists():
    for path in PAGES:
        text = path.read_text(encoding="utf-8").replace("\\\n", "")
        for file in re.findall(r"\b(?:benchmarks|examples)/[\w/-]+\.\w+", text):
            assert (ROOT / file).exists(), f"{path.name} names {file}"
        for line in re.findall(r"(?:^|`|-u steadyhook )steadyhook (\w[^`#\n&]*)", text, re.MULTILINE):
            command, words = typer.main.get_command(cli.app), line.split()
            while words and hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            options = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
            assert set(re.findall(r"--[a-z-]+", line)) <= options, f"{path.name}: {line}"


def test_the_worked_examples_campaign_is_valid_as_it_is_printed(shared_data):
    command = re.search(r"steadyhook campaign (.*?)```", page("workability.md"), re.DOTALL)[1]
    sweeps, response = re.findall(r"--sweep (\S+)", command), f"deck.rao_file={shared_data / 'rao/supply.mat'}"
    plan = make_plan(str(ROOT / command.split()[0]), range(2), [response], sweeps, strict=True)
    assert len(plan.jobs) == 18 and plan.cells[0].table["limits"]["rated_load_kg"]
