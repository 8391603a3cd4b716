"""`steadyhook scenario`."""

import pytest

from steadyhook.errors import InputError
from steadyhook_sim.scenario import bundled_names, load_scenario
from steadyhook_tools.commands.scenario import scenario


@pytest.mark.parametrize("name", bundled_names())
def test_what_it_prints_is_the_same_run_from_any_folder(name, tmp_path, capsys):
    scenario(name)
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert load_scenario(str(tmp_path / "mine.toml")) == load_scenario(name)


def test_it_lists_the_names_each_with_a_line_and_refuses_another(capsys):
    scenario()
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert [name for name, _ in lines] == bundled_names()
    with pytest.raises(InputError, match=r"choose from .*knuckle-lift"):
        scenario("knuckle")
