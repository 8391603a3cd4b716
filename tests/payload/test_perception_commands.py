import hashlib
import json
import re

import cv2
import numpy as np
import pytest
import tomli
import typer
from typer.testing import CliRunner

from payload.scenes import CLUTTER, degrees_between, render, swinging
from steadyhook.errors import InputError
from steadyhook_tools.commands import sam2
from steadyhook_tools.commands.inspect_cylinder import cylinder
from steadyhook_tools.console import RunError

RIG = swinging(0.1)
FRAME, LABELS = render(RIG.solids() + CLUTTER, RIG.pose())
DEPTH, MASK = np.rint(FRAME.depth_m * 1000).astype(np.uint16), (LABELS == 0).astype(np.uint8)


def invoke(command, *arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def inspect(folder, depth=DEPTH, mask=MASK, intrinsics=None, radius=0.02):
    for name, image in (("depth.png", depth), ("mask.png", mask)):
        if image is not None:
            (folder / name).write_bytes(image if isinstance(image, bytes) else cv2.imencode(".png", image)[1].tobytes())
    files = ("--depth", folder / "depth.png", "--mask", folder / "mask.png")
    intrinsics = intrinsics or ",".join(map(str, FRAME.intrinsics))
    return invoke(cylinder, *files, "--intrinsics", intrinsics, "--radius-m", radius, "--json")


@pytest.mark.parametrize("channels", [(1,), (255,), (0, 0, 255), (9, 9, 9, 255), (0, 0, 0, 255)])
def test_inspect_cylinder_reports_the_axis_centre_and_length(tmp_path, channels):
    result = inspect(tmp_path, mask=MASK[..., None] * np.uint8(channels))
    fit = json.loads(result.stdout)
    assert result.exit_code == 0 and fit["valid"]
    assert fit["center_m"] == pytest.approx(FRAME.pose.to_camera(RIG.bottom + 0.3 * RIG.axis), abs=0.003)
    assert degrees_between(fit["axis"], RIG.axis @ FRAME.pose.rotation) < 0.5
    assert fit["length_m"] == pytest.approx(0.6, abs=0.008)


@pytest.mark.parametrize("given", [{"mask": MASK * 0}, {"mask": MASK * 0 + 1}, {"depth": DEPTH * 0}, {"radius": 0.2}])
def test_inspect_cylinder_says_when_there_is_none(tmp_path, given):
    result = inspect(tmp_path, **given)
    fit = json.loads(result.stdout)
    assert result.exit_code == 1 and fit["valid"] is False and fit["axis"] is None and fit["problem"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"depth": None}, "depth.png: cannot be read"),
        ({"depth": b"hello"}, "depth.png: not a PNG"),
        ({"depth": cv2.imencode(".png", DEPTH)[1].tobytes()[:999]}, "depth.png: .* damaged"),
        ({"depth": MASK}, "16 bits"),
        ({"depth": np.zeros((1, 5000), np.uint16)}, "limit of 4096"),
        ({"mask": MASK[:100]}, "mask.png: the mask is 424×100"),
        ({"intrinsics": "1,2,3"}, "four numbers"),
        ({"intrinsics": "0,0,1,1"}, "at least 1"),
        ({"radius": "nan"}, "--radius-m"),
    ],
)
def test_inspect_cylinder_names_bad_input(tmp_path, given, cause):
    with pytest.raises(InputError, match=cause):
        inspect(tmp_path, **given)


WEIGHTS = bytes(range(256)) * 9000


@pytest.fixture
def hub(monkeypatch, tmp_path_factory):
    """What the hub will give, in turn. The published file is taken to be `WEIGHTS`."""
    bodies, cached = [], tmp_path_factory.mktemp("hub") / "model.safetensors"

    def download(repository, file, revision, force_download):
        assert re.fullmatch("[0-9a-f]{40}", revision)
        if force_download or not cached.exists():
            if not bodies:
                raise ConnectionError("no route to host")
            cached.write_bytes(bodies.pop(0))
        return str(cached)

    monkeypatch.setattr(sam2, "SHA256", hashlib.sha256(WEIGHTS).hexdigest())
    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    return bodies


def test_the_published_weights_are_fetched_and_later_verified_without_the_hub(checkpoint, tmp_path, monkeypatch):
    output = tmp_path / "new folder" / "tiny.pt"
    for _ in range(2):
        advice = invoke(sam2.sam2, "-o", output).stdout.partition("\n\n")[2]
        assert tomli.loads(advice) == {"perception": {"sam2_checkpoint": str(output)}}
        monkeypatch.setattr(sam2, "fetch", None)
    assert list(output.parent.iterdir()) == [output] and not output.is_symlink()
    output.unlink()


def test_a_damaged_file_in_the_hubs_cache_is_fetched_again(hub, tmp_path):
    hub += [WEIGHTS[:5000], WEIGHTS]
    invoke(sam2.sam2, "-o", tmp_path)
    assert (tmp_path / sam2.FILE_NAME).read_bytes() == WEIGHTS


@pytest.mark.parametrize(("bodies", "cause"), [([WEIGHTS[::-1]] * 2, "SHA-256"), ([], "no route")], ids=["bad", "none"])
def test_a_bad_download_leaves_nothing(hub, tmp_path, bodies, cause):
    hub += bodies
    with pytest.raises(RunError, match=cause):
        invoke(sam2.sam2, "-o", tmp_path)
    assert not list(tmp_path.iterdir())


def test_another_file_is_never_overwritten(hub, tmp_path):
    output = tmp_path / "mine.pt"
    output.write_bytes(b"fine-tuned")
    with pytest.raises(InputError, match="not the published checkpoint"):
        invoke(sam2.sam2, "-o", output)
    assert output.read_bytes() == b"fine-tuned"
