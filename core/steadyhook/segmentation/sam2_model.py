"""SAM 2.1 Hiera-Tiny, one picture at a time: arrays in and masks out.

The package's own video predictor wants the whole video at the start and remembers every frame of it.
"""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from steadyhook.cache import cache_folder
from steadyhook.errors import InputError
from steadyhook.segmentation.interface import Mask, Picture, Prompt

try:
    import torch
    from sam2.build_sam import build_sam2

    from steadyhook.segmentation.sam2_step import Bank, Memory, Step
    from steadyhook.segmentation.sam2_weights import read_weights
except ImportError as error:
    raise InputError(f"SAM2 needs the package {error.name}: install the extra, steadyhook[sam2]") from None

ARCHITECTURE = "configs/sam2.1/sam2.1_hiera_t.yaml"
_IMAGENET_MEAN, _IMAGENET_STD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_CLICK, _BOX_CORNERS = 1, (2, 3)  # The model's labels for prompt points.

log = logging.getLogger(__name__)


class Sam2Model:
    """Keeps a bank for each named object. It runs on the GPU if there is one."""

    ready = True

    def __init__(self, checkpoint: Path, image_px: int, half: bool = True) -> None:
        """`half` allows 16-bit arithmetic where that is faster. Raises `InputError` if the checkpoint does not load."""
        self._device = "cuda" if torch.cuda.is_available() else "cpu"
        self.fallback = (
            "" if self._device == "cuda" else f"torch {torch.__version__} finds no GPU, so SAM2 is on the CPU"
        )
        self._image_px, self._half = image_px, half_precision(self._device) if half else None
        overrides = [f"++model.image_size={image_px}", "++model.binarize_mask_from_pts_for_mem_enc=true"]
        self._model = build_sam2(ARCHITECTURE, None, self._device, hydra_overrides_extra=overrides)
        try:
            self._model.load_state_dict(read_weights(checkpoint))
        except Exception as error:  # A damaged file raises whatever its reader stumbles on.
            raise InputError(
                f"{checkpoint}: perception.sam2_checkpoint is not a SAM 2.1 Hiera-Tiny checkpoint "
                f"({type(error).__name__}); `steadyhook sam2` downloads one"
            ) from None
        for module in self._model.requires_grad_(False).modules():
            if self._half and isinstance(module, torch.nn.Linear | torch.nn.Conv2d | torch.nn.ConvTranspose2d):
                module.to(self._half)  # Or autocast would convert these weights in every frame.
        self._step = Step(self._model)
        self._run: Callable[..., Sequence[Any]] | None = None
        self.mode = "eager"
        self._mean, self._std = (
            255 * torch.tensor(values, device=self._device)[:, None, None] for values in (_IMAGENET_MEAN, _IMAGENET_STD)
        )
        self._banks: dict[str, Bank] = {}
        self._newest: dict[str, Memory] = {}

    def warm_up(self, compiled: bool = True) -> None:
        """On a GPU, record a frame's work as one CUDA graph. Compiling it first takes minutes, unless it is cached.

        `mode` then says what this computer managed.
        """
        self._run = self._step
        if self._device != "cuda":
            return
        ways = {"CUDA graph": self._step}
        if compiled:
            os.environ["TORCHINDUCTOR_CACHE_DIR"] = str(cache_folder() / "sam2")  # Its default is lost at boot.
            ways = {"compiled CUDA graph": torch.compile(self._step, dynamic=False), **ways}
        blank = np.zeros((self._image_px, self._image_px, 3), np.uint8)
        with self._inference():
            inputs = (self._image(blank), *self._prompted(blank, Prompt(clicks=((0, 0),)))[1])
            self._step(*inputs)  # SAM2 fills its tables of positions on first use.
            for mode, step in ways.items():
                try:
                    self._run, self.mode = _Graph(step, inputs), mode
                    return
                except Exception as error:  # Such as for want of Triton, which JetPack's torch lacks.
                    log.warning("SAM2 cannot run as a %s: %.300s", mode, error)

    def select(self, name: str, picture: Picture, prompt: Prompt | Mask) -> Mask:
        """Start a bank from clicks, a box or a mask. Returns the object's mask, which is empty if SAM2 sees none."""
        with self._inference():
            logits, self._banks[name] = self._prompted(picture, prompt)
            return _mask(logits, picture)

    def follow(self, name: str, picture: Picture) -> Mask:
        """The object that the bank remembers. The bank stays as it is."""
        if self._run is None:
            self.warm_up(compiled=False)
        assert self._run is not None
        with self._inference():
            logits, features, pointer = self._run(self._image(picture), *self._banks[name])
            self._newest[name] = Memory(features.clone(), pointer.clone())  # A graph reuses its outputs.
            return _mask(logits, picture)

    def remember(self, name: str) -> None:
        """Add what `follow` last saw to the bank."""
        with self._inference():
            self._banks[name] = self._banks[name].after(self._newest.pop(name))

    def _prompted(self, picture: Picture, prompt: Prompt | Mask) -> tuple[Any, Bank]:
        model, points, mask = self._model, None, None
        if isinstance(prompt, Prompt):
            corners = [] if prompt.box is None else [prompt.box[:2], prompt.box[2:]]
            shares = (np.array([*corners, *prompt.clicks]) + 0.5) / picture.shape[1::-1]
            labels = [*_BOX_CORNERS[: len(corners)], *[_CLICK] * len(prompt.clicks)]
            points = {
                "point_coords": self._mean.new_tensor(shares[None] * self._image_px - 0.5),
                "point_labels": torch.tensor([labels], dtype=torch.int32, device=self._device),
            }
        else:
            mask = (self._square(prompt[..., None], "bilinear") >= 0.5).float()
        _, features, positions, sizes = model._prepare_backbone_features(model.forward_image(self._image(picture)))
        output = model.track_step(0, True, features, positions, sizes, points, mask, output_dict={}, num_frames=1)
        memory = Memory(output["maskmem_features"][0].flatten(1).T, output["obj_ptr"][0])
        return output["pred_masks"], Bank.of(model, memory)

    def _image(self, picture: Picture) -> Any:
        return (self._square(picture, "bicubic").clamp(0, 255) - self._mean) / self._std

    def _square(self, pixels: Any, mode: str) -> Any:
        planes = torch.from_numpy(np.require(pixels, requirements=("C", "W"))).to(self._device).permute(2, 0, 1)
        size = self._image_px, self._image_px
        return torch.nn.functional.interpolate(planes[None].float(), size, mode=mode, antialias=True).float()

    @contextmanager
    def _inference(self) -> Iterator[None]:
        with torch.no_grad(), torch.autocast(self._device, self._half, enabled=bool(self._half), cache_enabled=False):
            yield


def half_precision(device: str) -> Any:
    """The 16-bit type that this device computes natively, or None."""
    if device == "cuda":
        return torch.bfloat16 if torch.cuda.get_device_capability()[0] >= 8 else torch.float16
    return torch.bfloat16 if getattr(torch.cpu, "_is_avx512_bf16_supported", bool)() else None


class _Graph:
    """Replays `step` on copies of its arguments. Each call overwrites what the last returned."""

    def __init__(self, step: Callable[..., Sequence[Any]], inputs: Sequence[Any]) -> None:
        self._inputs = [each.clone() for each in inputs]
        stream = torch.cuda.Stream()
        stream.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(stream):  # Compiling, and the libraries' choice of kernels, must not be recorded.
            for _ in range(3):
                expected = step(*self._inputs)[0]
        torch.cuda.synchronize()
        self._graph = torch.cuda.CUDAGraph()
        with torch.cuda.graph(self._graph, stream=stream):
            self._outputs = step(*self._inputs)
        if not torch.allclose(self(*inputs)[0], expected, rtol=0.05, atol=0.5):
            raise RuntimeError("the replay differs from what was recorded")

    def __call__(self, *inputs: Any) -> Sequence[Any]:
        for held, given in zip(self._inputs, inputs, strict=True):
            held.copy_(given)
        self._graph.replay()
        return self._outputs


def _mask(logits: Any, picture: Picture) -> Mask:
    resized = torch.nn.functional.interpolate(logits.float(), picture.shape[:2], mode="bilinear")
    return np.asarray((resized[0, 0] > 0).cpu().numpy())
