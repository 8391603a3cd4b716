"""`steadyhook inspect rao`."""

from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import Json
from steadyhook_tools.console import print_json


def rao(
    file: Annotated[Path, typer.Argument(help="WAMIT's .4, Capytaine's NetCDF, an MSS .mat file or a CSV.")],
    as_json: Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", "--plot", metavar="F.html", help="Plot it, as a page or as F.png."),
    ] = None,
    length_m: Annotated[float | None, typer.Option(help="WAMIT's length scale ULEN: deck.rao_length_m.")] = None,
    convention: Annotated[
        str | None,
        typer.Option(
            metavar="z_up,lag,from,mirrored",
            help="Where the file differs: deck.rao_convention. For WAMIT's first column: period_s, radps or hz.",
        ),
    ] = None,
) -> None:
    """Summarise a vessel's response to waves, and check it against physics."""
    from steadyhook.config.files import validate
    from steadyhook_sim.deck import Deck
    from steadyhook_sim.deck.response import load_response
    from steadyhook_tools.report import response as shown

    response = load_response(
        file, validate(Deck, {"rao_length_m": length_m, "rao_convention": convention}, "options", Path())
    )
    if output:
        shown.write_plot(response, output)
    if as_json:
        print_json(shown.summary(response))
        return
    for name, text in [*shown.rows(response).items(), *(("Warning", warning) for warning in response.warnings)]:
        print(f"{name:<19}{text}")
