"""`steadyhook sam2`: fetch SAM2's weights, and check that they are the published ones."""

import hashlib
import os
import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from steadyhook.errors import InputError
from steadyhook_tools.console import RunError

REPOSITORY, HUB_FILE = "facebook/sam2.1-hiera-tiny", "model.safetensors"
REVISION = "de431c4043854a71d8101e17995dfe596bf101a5"
SHA256 = "48c14467e5cf9e51870511feb72c89688e82dd74523142c0538b663e193ac2a7"
META_SHA256 = "7402e0d864fa82708a20fbd15bc84245c2f26dff0eb43a4b5b93452deb34be69"  # Of sam2.1_hiera_tiny.pt.
FILE_NAME = "sam2.1_hiera_tiny.safetensors"


def sam2(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Where to keep it.")] = Path(FILE_NAME),
) -> None:
    """Download or verify SAM2's weights. They are Meta's SAM 2.1 Hiera-Tiny: 156 MB, Apache-2.0."""
    import tomli_w

    try:
        if output.is_dir():
            output /= FILE_NAME
        if not output.exists():
            output.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=output.parent, prefix=".sam2-") as folder:
                os.replace(shutil.copyfile(fetch(), Path(folder, FILE_NAME)), output)  # Whole, or not at all.
        elif not output.is_file() or _sha256(output) not in (SHA256, META_SHA256):
            raise InputError(f"{output}: is not the published checkpoint; remove it or give another --output")
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
    print(f"{output} has the published SHA-256. To use it, add to the configuration:\n")
    print(tomli_w.dumps({"perception": {"sam2_checkpoint": str(output.resolve())}}), end="")


def fetch() -> Path:
    """The checked file in the hub's cache. It is downloaded if it is not there, or is damaged."""
    from huggingface_hub import hf_hub_download

    for again in (False, True):
        try:
            path = Path(hf_hub_download(REPOSITORY, HUB_FILE, revision=REVISION, force_download=again))
        except Exception as error:  # Which errors it raises depends on its version and its HTTP library.
            cause = " ".join(str(error).split())[:300]
            raise RunError(f"{REPOSITORY}: the download from the Hugging Face hub failed: {cause}") from None
        if (digest := _sha256(path)) == SHA256:
            return path
    raise RunError(f"{REPOSITORY}: the SHA-256 is {digest}, not the published {SHA256}; nothing was kept")


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()
