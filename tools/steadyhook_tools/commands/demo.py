"""`steadyhook demo`."""

from typing import Annotated

import typer

from steadyhook_tools.commands.options import Crane, RunSeed, Settings, with_config

DEFAULTS = ("sensing.kind=cameras",)
_SINE_KEYS = ("deck.amplitude_m", "deck.period_s", "deck.direction_deg")


def demo(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="A TOML file or a bundled name. By default sea, from cameras."),
    ] = None,
    seed: RunSeed = None,
    settings: Settings = None,
    wait: Annotated[
        bool, typer.Option(help="At a terminal, wait for a browser or a key, and afterwards offer another run.")
    ] = True,
    config: Crane = None,
) -> None:
    """Run every process, with the simulator and the station."""
    from steadyhook_tools.demo.show import run_demo

    settings = with_config(settings, config)
    if not scenario:
        scenario = "paper" if any(setting.startswith(_SINE_KEYS) for setting in settings) else "sea"
        settings = [*DEFAULTS, *settings]
    raise typer.Exit(int(run_demo(scenario, seed, settings, wait)))
