import cv2
import numpy as np
import pytest

from steadyhook.vision.camera import Frame, Intrinsics
from steadyhook_tools.commands.sam2 import fetch
from steadyhook_tools.console import RunError


@pytest.fixture(scope="session")
def tabletop(shared_data):
    """Two real frames of a can behind a bottle, with the colour carried over to the depth camera."""
    folder = shared_data / "realsense_848x480"
    pinhole, color_pinhole = (
        Intrinsics(425.773, 425.773, 427.202, 237.662),
        Intrinsics(698.128, 698.617, 478.459, 274.426),
    )
    calibration = cv2.FileStorage(str(folder / "depth_camera.yaml"), cv2.FILE_STORAGE_READ)
    to_color = calibration.getNode("camera2world_pose").mat()
    frames = []
    for number in (200, 201):
        depth = cv2.imread(str(folder / f"depth_camera_image_{number}.png"), cv2.IMREAD_UNCHANGED) * np.float32(0.001)
        color = cv2.cvtColor(cv2.imread(str(folder / f"color_camera_image_{number}.png")), cv2.COLOR_BGR2RGB)
        rows, columns = np.indices(depth.shape)
        points = pinhole.deproject(columns, rows, np.where(depth > 0, depth, 1)) @ to_color[:3, :3].T + to_color[:3, 3]
        aligned = cv2.remap(color, *np.float32(color_pinhole.project(points)), cv2.INTER_LINEAR)
        frames.append(Frame(aligned, depth, pinhole, number / 30))
    return frames


@pytest.fixture(scope="session")
def checkpoint():
    """SAM2's trained weights, from the hub's cache."""
    for module in ("torch", "sam2", "safetensors", "huggingface_hub"):
        pytest.importorskip(module, reason="the sam2 extra is not installed")
    try:
        return fetch()
    except RunError as error:
        pytest.skip(f"SAM2's weights are not to be had: {error}")
