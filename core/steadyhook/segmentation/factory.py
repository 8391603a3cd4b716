"""The segmenter that the configuration asks for."""

from steadyhook.config.perception import Perception
from steadyhook.segmentation.interface import Segmenter


def make_segmenter(settings: Perception, apart: bool = False) -> Segmenter:
    """Raises `InputError` if SAM2 is asked for and is not installed, or its checkpoint does not load.

    With `apart`, SAM2 runs in another process, and is not `ready` until it has warmed up.
    """
    if settings.segmenter == "cpu" or settings.sam2_checkpoint is None:
        from steadyhook.segmentation.cpu_tracker import CpuTracker

        return CpuTracker()
    from steadyhook.segmentation.sam2_tracker import Sam2Tracker

    if apart:
        from steadyhook.segmentation.sam2_process import Sam2Process

        return Sam2Tracker(Sam2Process(settings.sam2_checkpoint, settings.sam2_image_px))
    from steadyhook.segmentation.sam2_model import Sam2Model

    return Sam2Tracker(Sam2Model(settings.sam2_checkpoint, settings.sam2_image_px))
