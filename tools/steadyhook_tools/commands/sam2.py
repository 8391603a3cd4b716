"""`steadyhook sam2`: fetch the SAM2 checkpoint, and check that it is the published one."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from steadyhook.errors import InputError
from steadyhook_tools.console import RunError

URL = "https://dl.fbaipublicfiles.com/segment_anything_2/092824/sam2.1_hiera_tiny.pt"
SHA256 = "7402e0d864fa82708a20fbd15bc84245c2f26dff0eb43a4b5b93452deb34be69"
SIZE_BYTES = 156_008_466
FILE_NAME = "sam2.1_hiera_tiny.pt"
TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 20


def sam2(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="F.pt", help="Where to keep it.")] = Path(FILE_NAME),
    url: Annotated[str, typer.Option(metavar="ADDRESS", help="Another address of the same file.")] = URL,
) -> None:
    """Download or verify the SAM2 checkpoint. It is Meta's SAM 2.1 Hiera-Tiny: 156 MB, Apache-2.0."""
    import tomli_w

    if not url.startswith(("https://", "http://")):
        raise InputError(f"--url {url[:80]}: expected an address that starts with https:// or http://")
    try:
        if output.is_dir():
            output /= FILE_NAME
        if not output.exists():
            _download(url, output)
        elif output.stat().st_size != SIZE_BYTES or hashlib.sha256(output.read_bytes()).hexdigest() != SHA256:
            raise InputError(f"{output}: is not the published checkpoint; remove it or give another --output")
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
    print(f"{output} has the published SHA-256. To use it, add to the configuration:\n")
    print(tomli_w.dumps({"perception": {"sam2_checkpoint": str(output.resolve())}}), end="")


def _download(url: str, output: Path) -> None:
    """Nothing appears at `output` unless it is whole and verified."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".sam2-") as folder:
        partial, digest = Path(folder, FILE_NAME), hashlib.sha256()
        with open(partial, "wb") as file:
            for chunk in _chunks(url):
                file.write(chunk)
                digest.update(chunk)
        if digest.hexdigest() != SHA256:
            raise RunError(f"{url}: the SHA-256 is {digest.hexdigest()}, not the published {SHA256}; nothing was kept")
        os.replace(partial, output)


def _chunks(url: str) -> Iterator[bytes]:
    import http.client
    import urllib.request

    from rich.console import Console
    from rich.progress import Progress

    received, console = 0, Console(stderr=True)
    try:
        with (
            urllib.request.urlopen(url, timeout=TIMEOUT_S) as response,
            Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
        ):
            task = progress.add_task(FILE_NAME, total=SIZE_BYTES)
            while chunk := response.read(_CHUNK_BYTES):
                received += len(chunk)
                if received > SIZE_BYTES:
                    raise RunError(f"{url}: sent more than the checkpoint's {SIZE_BYTES} bytes; nothing was kept")
                progress.update(task, completed=received)
                yield chunk
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise RunError(f"{url}: the download failed: {getattr(error, 'reason', error)}") from None
    if received < SIZE_BYTES:
        raise RunError(f"{url}: the download ended after {received} of {SIZE_BYTES} bytes; nothing was kept")
