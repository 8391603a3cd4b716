"""One frame of SAM2's tracking as a function of tensors whose shapes never change, so that a GPU can replay it.

It calls SAM2's own modules. Only the gathering of the bank is ours, which SAM2 does with lists that grow.
"""

from typing import NamedTuple

import torch
from sam2.modeling.sam2_utils import get_1d_sine_pe
from torch import Tensor, nn


class Memory(NamedTuple):
    """What SAM2 keeps of one object in one frame."""

    features: Tensor  # Cells × channels.
    pointer: Tensor


class Bank(NamedTuple):
    """One object's memories. In each tensor the first is of the prompted frame, and then come the newest first."""

    features: Tensor
    pointers: Tensor
    count: Tensor  # Of memories since the prompt, up to the number of pointers. Later slots are empty.

    @classmethod
    def of(cls, model: nn.Module, prompted: Memory) -> "Bank":
        features = prompted.features.to(torch.bfloat16).repeat(model.num_maskmem, 1, 1)  # As Meta stores them.
        pointers = prompted.pointer.float().repeat(model.max_obj_ptrs_in_encoder, 1)
        return cls(features, pointers, pointers.new_zeros(()))

    def after(self, memory: Memory) -> "Bank":
        features, pointers = (
            torch.cat((slots[:1], new[None].to(slots.dtype), slots[1:-1]))
            for slots, new in zip(self[:2], memory, strict=True)
        )
        # The limit keeps the prompted frame from ever seeming older than any that was seen in training.
        return Bank(features, pointers, (self.count + 1).clamp(max=len(pointers)))


class Step(nn.Module):
    """Takes over `model`, whose memory attention afterwards expects a last channel that marks the filled slots."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model
        for layer in model.memory_attention.layers:
            attention = layer.cross_attn_image
            attention.k_proj = nn.Sequential(_Unmarked(), attention.k_proj)
            attention.out_proj = nn.Sequential(_OverFilled(model.mem_dim), attention.v_proj, attention.out_proj)
            attention.v_proj = _Filled(attention.internal_dim)

    def forward(self, image: Tensor, *bank: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The mask's logits at a quarter of the image's size, and the frame's `Memory`."""
        model = self.model
        _, features, positions, sizes = model._prepare_backbone_features(model.forward_image(image))
        *fine, coarse = (
            each.permute(1, 2, 0).reshape(1, -1, *size) for each, size in zip(features, sizes, strict=True)
        )
        tokens, places, pointer_tokens = self._gather(Bank(*bank), coarse)
        recalled = model.memory_attention(features[-1], tokens, positions[-1], places, pointer_tokens)
        *_, logits, full_logits, pointer, presence = model._forward_sam_heads(
            recalled.permute(1, 2, 0).reshape(coarse.shape), high_res_features=fine, multimask_output=True
        )
        remembered, _ = model._encode_new_memory(features, sizes, full_logits, presence, is_mask_from_pts=False)
        return logits, remembered[0].flatten(1).T, pointer[0]

    def _gather(self, bank: Bank, like: Tensor) -> tuple[Tensor, Tensor, int]:
        """The bank's tokens, their encodings of place and age, and how many of them are pointers."""
        model, (frames, cells, channels) = self.model, bank.features.shape
        slots, parts = torch.arange(len(bank.pointers), device=like.device), model.hidden_dim // channels
        cell_places = model.memory_encoder.position_encoding(like)[0].flatten(1).T
        frame_places = cell_places + model.maskmem_tpos_enc[:, 0].roll(1, 0)
        ages = torch.where(slots == 0, bank.count + 1, slots) / (len(slots) - 1)
        pointer_places = model.obj_ptr_tpos_proj(get_1d_sine_pe(ages, model.hidden_dim))
        filled = (slots <= bank.count).float()[:, None]
        marks = torch.cat((filled[:frames].expand(-1, cells).flatten(), filled.expand(-1, parts).flatten()))
        tokens = torch.cat((bank.features.flatten(0, 1).float(), bank.pointers.reshape(-1, channels)))
        places = torch.cat((frame_places.flatten(0, 1), pointer_places.float().repeat(1, parts).view(-1, channels)))
        marked = torch.cat((tokens, marks[:, None]), dim=1)
        return marked[:, None], nn.functional.pad(places, (0, 1))[:, None], parts * len(slots)


# An attention mask would rule out the GPU's fastest kernel. So empty slots take part, with values of 0, and their share
# of the weight is divided out: Σ w·f·v / Σ w·f, where f is 1 in a filled slot. That is exactly attention over those.
# The values' projection is linear, so it can wait until after the sum, which leaves a channel free for Σ w·f.
class _Unmarked(nn.Module):
    def forward(self, marked: Tensor) -> Tensor:
        return marked[..., :-1]


class _Filled(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width

    def forward(self, marked: Tensor) -> Tensor:
        return nn.functional.pad(marked * marked[..., -1:], (0, self.width - marked.shape[-1]))


class _OverFilled(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels = channels

    def forward(self, sums: Tensor) -> Tensor:
        return sums[..., : self.channels].float() / sums[..., self.channels, None].float().clamp(min=1e-30)
