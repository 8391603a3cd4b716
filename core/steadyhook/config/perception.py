"""The `[perception]` table."""

from typing import Annotated, Any, Literal

from pydantic import Field, Strict, model_validator

from steadyhook.config.section import InputFile, NonNegative, Section

MIN_SAM2_PX = 384  # At 256 it misses a quarter of the clicks.


class Perception(Section):
    segmenter: Literal["auto", "cpu", "sam2"] = "auto"
    """What follows the selected objects. `auto` is `sam2` when a checkpoint is given, and `cpu` otherwise."""
    sam2_checkpoint: InputFile | None = None
    """The SAM 2.1 Hiera-Tiny weights, which `steadyhook sam2` downloads."""
    sam2_image_px: Annotated[int, Strict(), Field(ge=MIN_SAM2_PX, le=2048, multiple_of=32)] = 384
    """Side of the square to which SAM2 resizes its window round the object. More is slower."""
    simulated_delay_s: Annotated[NonNegative, Field(le=5)] = 0.0
    """How long the segmenter's answers are held back. A simulation sets it from `sensing.segmentation_s`."""
    jetson_power_mode: Annotated[str, Field(min_length=1, max_length=40)] | None = None
    """The name of the mode that the deploy sets on a Jetson, and `doctor` expects. By default its fastest."""

    @model_validator(mode="after")
    def _check_checkpoint(self) -> "Perception":
        if self.segmenter == "sam2" and self.sam2_checkpoint is None:
            raise ValueError("sam2_checkpoint is needed when segmenter is 'sam2'; `steadyhook sam2` downloads it")
        return self


def with_usable_sam2_size(table: dict[str, Any]) -> dict[str, Any]:
    """Raises a size that is now refused, in a file that a release from before `[limits]` stored with all its keys."""
    settings = table.get("perception")
    is_stored = {"network", "recording", "devices", "planner", "mapping"} <= table.keys() and "limits" not in table
    if is_stored and isinstance(settings, dict) and settings.get("sam2_image_px") in range(128, MIN_SAM2_PX, 32):
        return table | {"perception": settings | {"sam2_image_px": MIN_SAM2_PX}}
    return table
