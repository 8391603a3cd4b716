"""The base of every configuration and scenario table, and the value types they share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict, ValidationInfo


class Section(BaseModel):
    """A TOML table. Unknown keys and non-finite numbers are errors. A key's docstring is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _existing(path: Path, info: ValidationInfo) -> Path:
    path = ((info.context or {}).get("folder", Path()) / path.expanduser()).resolve()
    if not path.is_file():
        raise ValueError(f"no such file: {path}")
    return path


def _from_folder(path: Path, info: ValidationInfo) -> Path:
    # Links are not followed: /dev/serial/by-id/... must still name the device after it is plugged in again.
    return ((info.context or {}).get("folder", Path()) / path.expanduser()).absolute()


# Strict, so that `true` or "0.5" is not taken for a number.
Number = Annotated[float, Strict()]
Positive = Annotated[float, Strict(), Field(gt=0)]
NonNegative = Annotated[float, Strict(), Field(ge=0)]
Point = tuple[Number, Number, Number]
InputFile = Annotated[Path, AfterValidator(_existing)]
"""A file that must exist. A relative path is taken from the folder of the file that names it."""
DevicePath = Annotated[Path, AfterValidator(_from_folder)]
"""Need not exist: every computer reads the same configuration, and only one has the device."""
