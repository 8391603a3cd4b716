"""`steadyhook scenario`."""

from typing import Annotated

import typer

from steadyhook.errors import InputError


def scenario(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Without one, they are listed.")] = None,
) -> None:
    """Print a bundled scenario, to start your own from."""
    from steadyhook_sim.scenario.loading import BUNDLED, bundled_names

    texts = {each: (BUNDLED / f"{each}.toml").read_text(encoding="utf-8") for each in bundled_names()}
    if name is None:
        for each, text in texts.items():
            print(f"{each:{max(map(len, texts))}}  {_first_sentence(text)}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"{name}: not a bundled scenario; choose from {', '.join(texts)}")


def _first_sentence(text: str) -> str:
    """Of the comment that the file begins with."""
    return text.replace("\n# ", " ").partition("\n")[0].removeprefix("# ").partition(". ")[0].removesuffix(".")
