"""SAM 2.1 Hiera-Tiny's weights, from the hub's safetensors file or from Meta's own checkpoint."""

import re
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file

Weights = dict[str, Any]

# The hub's file has the names that Transformers uses. These rules, in this order, give Meta's.
_RENAMED = (
    (r"^vision_encoder\.backbone", "image_encoder.trunk"),
    (r"^vision_encoder\.(neck\.convs\.\d)", r"image_encoder.\1.conv"),
    (r"patch_embed\.projection", "patch_embed.proj"),
    (r"^(mask_decoder|prompt_encoder)", r"sam_\1"),
    (r"\.o_proj", ".out_proj"),
    (r"(?<!\.mlp)\.layers\.0\.(weight|bias)$", r".layers.1.\1"),
    (r"\.proj_in", ".layers.0"),
    (r"\.mlp\.proj_out", ".mlp.layers.1"),
    (r"\.proj_out", ".layers.2"),
    (r"upscale_conv1", "output_upscaling.0"),
    (r"upscale_layer_norm", "output_upscaling.1"),
    (r"upscale_conv2", "output_upscaling.3"),
    (r"mask_embed\.conv(\d)", lambda match: f"mask_downscaling.{3 * int(match[1]) - 3}"),
    (r"mask_embed\.layer_norm(\d)", lambda match: f"mask_downscaling.{3 * int(match[1]) - 2}"),
    (r"downsampler\.layers\.(\d)\.conv", lambda match: f"downsampler.encoder.{3 * int(match[1])}"),
    (r"downsampler\.layers\.(\d)\.layer_norm", lambda match: f"downsampler.encoder.{3 * int(match[1]) + 1}"),
    (r"downsampler\.final_conv", "downsampler.encoder.12"),
    (r"layer_norm", "norm"),
    (r"memory_fuser", "fuser"),
    (r"depthwise_conv", "dwconv"),
    (r"pointwise_conv", "pwconv"),
    (r"\.scale$", ".gamma"),
    (r"encoder\.feature_projection", "encoder.pix_feat_proj"),
    (r"encoder\.projection", "encoder.out_proj"),
    (r"shared_embedding\.positional_embedding", "pe_layer.positional_encoding_gaussian_matrix"),
    (r"^memory_temporal_positional_encoding", "maskmem_tpos_enc"),
    (r"^no_memory_embedding", "no_mem_embed"),
    (r"^no_memory_positional_encoding", "no_mem_pos_enc"),
    (r"^no_object_pointer", "no_obj_ptr"),
    (r"^object_pointer_proj", "obj_ptr_proj"),
    (r"^occlusion_spatial_embedding_parameter", "no_obj_embed_spatial"),
    (r"^temporal_positional_encoding_projection_layer", "obj_ptr_tpos_proj"),
)


def read_weights(path: Path) -> Weights:
    """Under Meta's names. The format is told from the contents, and no code in the file is run."""
    with path.open("rb") as file:
        is_safetensors = file.read(9)[8:] == b"{"
    if not is_safetensors:
        return dict(torch.load(path, map_location="cpu", weights_only=True)["model"])
    stored = load_file(path)
    del stored["shared_image_embedding.positional_embedding"]  # A copy of the prompt encoder's.
    points = stored.pop("prompt_encoder.point_embed.weight")
    weights = {f"sam_prompt_encoder.point_embeddings.{label}.weight": row[None] for label, row in enumerate(points)}
    for name, values in stored.items():
        for pattern, replacement in _RENAMED:
            name = re.sub(pattern, replacement, name)  # type: ignore[call-overload]
        weights[name] = values
    return weights
