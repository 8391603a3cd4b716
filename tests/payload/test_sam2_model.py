"""SAM2 with its trained weights, against Meta's own predictor, and in a process of its own."""

import cv2
import numpy as np
import pytest

from payload.scenes import CLUTTER, middle_of, overlap, render, swinging
from steadyhook.config.perception import Perception
from steadyhook.errors import InputError
from steadyhook.segmentation import Prompt, make_segmenter

torch = pytest.importorskip("torch", reason="the sam2 extra is not installed")
pytest.importorskip("sam2", reason="the sam2 extra is not installed")
from PIL import Image  # noqa: E402
from sam2.build_sam import build_sam2, build_sam2_video_predictor  # noqa: E402

from steadyhook.segmentation.sam2_model import ARCHITECTURE, Sam2Model  # noqa: E402
from steadyhook.segmentation.sam2_step import Bank, Memory, Step  # noqa: E402
from steadyhook.segmentation.sam2_weights import read_weights  # noqa: E402


def shots(count):
    rigs = [swinging(index / 30) for index in range(count)]
    return [render(rig.solids() + CLUTTER, rig.pose(), index / 30) for index, rig in enumerate(rigs)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("image_px", "count"), [(256, 5), pytest.param(Perception().sam2_image_px, 19, marks=pytest.mark.long)]
)
def test_the_bank_of_fixed_shape_gives_the_masks_of_metas_predictor(checkpoint, tmp_path, image_px, count):
    """From empty to full. Its pointers are compared too, since a mask hides small errors."""
    size, crop = (image_px, image_px), np.s_[20:220, 110:310]  # Resized first, so that both see the same pixels.
    film = [
        (cv2.resize(frame.color[crop], size), cv2.resize(np.uint8(labels[crop] == 0), size) > 0)
        for frame, labels in shots(max(count, 16))
    ]
    for index, (picture, _) in enumerate(film):
        Image.fromarray(picture).save(tmp_path / f"{index}.jpg", "PNG")  # It reads only this ending.
    click, overrides = middle_of(film[0][1]), [f"++model.image_size={image_px}"]
    metas = build_sam2_video_predictor(ARCHITECTURE, None, "cpu", hydra_overrides_extra=overrides)
    metas.load_state_dict(read_weights(checkpoint))
    state = metas.init_state(str(tmp_path))
    metas.add_new_points_or_box(state, 0, 0, [click], [1])
    ours = Sam2Model(checkpoint, image_px, half=False)
    for index, _, logits in metas.propagate_in_video(state, max_frame_num_to_track=count - 1):
        picture, truth = film[index]
        mask = ours.follow("pipe", picture) if index else ours.select("pipe", picture, Prompt((click,)))
        assert overlap(mask, (logits[0, 0] > 0).numpy()) >= 0.99 and overlap(mask, truth) > 0.5
        if index:
            pointer = state["output_dict_per_obj"][0]["non_cond_frame_outputs"][index]["obj_ptr"][0]
            # Later Meta's prompted frame goes on ageing, and ours does not.
            assert index > 17 or (ours._newest["pipe"].pointer.cpu() - pointer).norm() < 0.01 * pointer.norm()
            ours.remember("pipe")
    assert index == count - 1


def test_a_frames_work_reads_no_value_and_keeps_its_shapes_as_a_cuda_graph_needs():
    model = build_sam2(ARCHITECTURE, None, "meta", hydra_overrides_extra=["++model.image_size=384"])
    step, blank = Step(model), lambda *shape: torch.empty(shape, device="meta")  # Such tensors have no values.
    bank = Bank.of(model, Memory(blank(24 * 24, 64), blank(256)))
    with torch.no_grad():
        _, *memory = step(blank(1, 3, 384, 384), *bank)
    assert [(each.shape, each.dtype) for each in bank.after(Memory(*memory))] == [(a.shape, a.dtype) for a in bank]


def test_metas_own_checkpoint_holds_the_same_weights(checkpoint, tmp_path):
    weights = read_weights(checkpoint)
    torch.save({"model": weights}, path := tmp_path / "sam2.1_hiera_tiny.pt")
    loaded = read_weights(path)
    path.unlink()
    assert loaded.keys() == weights.keys() and all(torch.equal(loaded[name], weights[name]) for name in weights)


@pytest.mark.parametrize("apart", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_file_that_is_no_checkpoint_gets_a_clear_message(tmp_path, apart):
    path = tmp_path / "page.pt"
    path.write_text("<html>Not found</html>")
    with pytest.raises(InputError, match=r"page\.pt.*not a SAM 2\.1 Hiera-Tiny checkpoint"):
        make_segmenter(Perception(sam2_checkpoint=path), apart)


def test_in_its_own_process_it_follows_the_pipe_and_its_death_is_an_error(checkpoint):
    (first, labels), (second, later) = shots(2)
    segmenter = make_segmenter(Perception(sam2_checkpoint=checkpoint), apart=True)
    segmenter.start("pipe", first, Prompt((middle_of(labels == 0),)))
    assert segmenter.ready and overlap(segmenter.track(second)["pipe"], later == 0) > 0.7
    segmenter._model._child.kill()
    with pytest.raises(RuntimeError, match="process ended"):
        segmenter.track(second)
